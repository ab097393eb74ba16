package nn

import (
	"archive/zip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/portable"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap"
	"github.com/sleap-rtc/sleap-rtc/internal/sleap/slp"
)

// unpack replaces each training package among the configs by the configs in it.
// SLEAP's GUI exports such a zip, with a config for each model and a .pkg.slp.
// fields names, for each config, the entry of the job that it came from.
func (c *checker) unpack(given []room.TrainConfig) (configs []room.TrainConfig, fields []string) {
	for i, config := range given {
		field := fmt.Sprintf("configs[%d]", i)
		located, info, err := c.Locate(config.Path)
		var start []byte
		if err == nil && info != nil && info.Mode().IsRegular() {
			start, _ = sleap.ReadConfig(located) // The config's own check reports a failure.
		}
		if !sleap.IsZip(start) {
			configs, fields = append(configs, config), append(fields, field)
			continue
		}
		packed, err := c.openPackage(located)
		if err != nil {
			c.Add(field, room.CodeBadRequest, config.Path, "%s %v", filepath.Base(config.Path), err)
		}
		configs = append(configs, packed...)
		for range packed {
			fields = append(fields, field)
		}
	}
	if len(configs) > sleap.MaxConfigs {
		c.TooMany("configs", "a job trains at most %d models", sleap.MaxConfigs)
		return nil, nil
	}
	return configs, fields
}

// openPackage returns errors that complete a sentence that starts with the zip's name.
func (c *checker) openPackage(file string) (configs []room.TrainConfig, err error) {
	f, err := os.Open(file)
	if err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	p, err := readPackage(f, info.Size())
	if err != nil {
		return nil, err
	}
	for name, entry := range p.entries {
		if name == sleap.JobListName || !slices.Contains([]string{".yaml", ".yml", ".json"}, path.Ext(name)) {
			continue
		}
		if len(configs) == sleap.MaxConfigs {
			return nil, fmt.Errorf("holds more than %d configs, and a job trains at most that many models", sleap.MaxConfigs)
		}
		config, err := c.packedConfig(name, entry, p)
		if err != nil {
			return nil, fmt.Errorf("holds %s, which %w", name, err)
		}
		configs = append(configs, config)
	}
	if len(configs) == 0 {
		return nil, lacksConfig(p)
	}
	if entry := p.entries[sleap.JobListName]; entry != nil {
		c.noteJobList(entry)
	}
	slices.SortFunc(configs, func(a, b room.TrainConfig) int { return strings.Compare(sortKey(a), sortKey(b)) })
	return configs, nil
}

// lacksConfig knows the package of a SLEAP without sleap-nn, which exports the labels and nothing else.
func lacksConfig(p *trainingPackage) error {
	if !slices.ContainsFunc(slices.Collect(maps.Keys(p.entries)), sleap.IsLabels) {
		return errors.New("holds no config; " + exportAgain)
	}
	return errors.New("holds labels and no config, as a SLEAP without sleap-nn exports it; " +
		"start SLEAP with `sleap-rtc gui`, and press Run or export it there")
}

func (c *checker) noteJobList(entry *zip.File) {
	raw, err := readEntry(entry)
	var list sleap.JobList
	if err == nil {
		list, err = sleap.ParseJobList(raw)
	}
	if err != nil {
		c.warnf("nothing is predicted, as the package's %s %v", sleap.JobListName, err)
		return
	}
	c.jobLists = append(c.jobLists, list)
}

// readEntry returns as much as [sleap.ParseConfig] needs.
func readEntry(entry *zip.File) ([]byte, error) {
	r, err := entry.Open()
	if err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	defer func() { _ = r.Close() }()
	raw, err := io.ReadAll(io.LimitReader(r, sleap.MaxConfigBytes+1))
	if err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	return raw, nil
}

// sortKey puts the first model of a top-down pair first.
func sortKey(config room.TrainConfig) string { return strings.TrimPrefix(config.Name, "centroid") }

func (c *checker) packedConfig(name string, entry *zip.File, p *trainingPackage) (room.TrainConfig, error) {
	config := room.TrainConfig{Name: name, Files: map[string]string{}}
	raw, err := readEntry(entry)
	if err != nil {
		return config, err
	}
	parsed, err := sleap.ParseConfig(raw)
	if err != nil {
		return config, err
	}
	config.Content = parsed.Text
	for _, in := range parsed.Inputs(c.spec.Train) {
		for _, written := range in.Paths {
			packed := path.Base(slp.Slashed(written))
			if in.Given || p.entries[packed] == nil {
				continue
			}
			if p.unpacked[packed] == "" {
				if p.unpacked[packed], err = c.extract(packed, p); err != nil {
					return config, fmt.Errorf("names %s, and that cannot be unpacked: %w", packed, err)
				}
			}
			config.Files[written] = p.unpacked[packed]
		}
	}
	return config, nil
}

// extract puts a file among the uploads, in a folder that is named after its content.
func (c *checker) extract(name string, p *trainingPackage) (string, error) {
	entry := p.entries[name]
	// Package zip gives no more bytes than an entry claims.
	if entry.UncompressedSize64 > p.allowance {
		return "", fmt.Errorf("the package would grow more than %d-fold; unzip it, and give its files", maxPackageRatio)
	}
	p.allowance -= entry.UncompressedSize64
	content, err := entry.Open()
	if err != nil {
		return "", err
	}
	defer func() { _ = content.Close() }()
	sum := sha256.New()
	if _, err := io.Copy(sum, content); err != nil {
		return "", err
	}
	target, info, err := c.Locate(filepath.Join(sleap.UploadsDir, fmt.Sprintf("%x", sum.Sum(nil)[:8]), name))
	if err != nil || (info != nil && uint64(info.Size()) == entry.UncompressedSize64) {
		return target, err
	}
	if err := os.MkdirAll(filepath.Dir(target), 0o777); err != nil {
		return "", err
	}
	return target, writeEntry(entry, target)
}

// writeEntry gives the file its name only once it is whole.
func writeEntry(entry *zip.File, target string) error {
	r, err := entry.Open()
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }()
	partial := target + "." + room.NewID()
	f, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(partial) }()
	_, err = io.Copy(f, r)
	if err := errors.Join(err, f.Close()); err != nil {
		return err
	}
	return portable.Rename(partial, target)
}
