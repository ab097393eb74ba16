package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
)

// load is one file, or with a count a folder of them.
type load struct {
	size, count int
	down        bool
}

// copied makes the load, has the tool copy it, and checks the copy.
func (s *site) copied(ctx context.Context, tool copier, l load) (o outcome, err error) {
	dir, err := os.MkdirTemp(s.data, "copy")
	if err != nil {
		return o, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	from, to := filepath.Join(dir, "from"), filepath.Join(dir, "to")
	if err := l.write(from); err != nil {
		return o, err
	}
	if o, err = tool(ctx, s, from, to, l.down); err != nil {
		return o, err
	}
	if out, err := exec.CommandContext(ctx, "diff", "-rq", from, to).CombinedOutput(); err != nil {
		return o, fmt.Errorf("the copy is wrong: %w: %.500s", err, out)
	}
	return o, nil
}

// write makes bytes that do not compress or repeat.
func (l load) write(path string) error {
	noise := rand.NewChaCha8([32]byte{})
	one := func(path string) error {
		file, err := os.Create(path)
		if err != nil {
			return err
		}
		_, err = io.CopyN(file, noise, int64(l.size))
		if l.count == 0 {
			err = errors.Join(err, file.Sync()) // or the disk is still busy with it during the copy
		}
		return errors.Join(err, file.Close())
	}
	if l.count == 0 {
		return one(path)
	}
	err := os.Mkdir(path, 0o700)
	for i := 0; i < l.count && err == nil; i++ {
		err = one(filepath.Join(path, fmt.Sprintf("frame%04d", i)))
	}
	return err
}
