package worker

import (
	"bytes"
	"encoding/base64"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/files"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/config"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/invite"
)

// private is the one list of what a worker never serves.
func (o *Options) private() files.Private {
	paths := append(config.OwnPaths(), o.StateDir, o.Jobs.StateDir, o.TokenFile, o.AuthorizedKeysFile)
	if filepath.IsAbs(o.Secret.Source) {
		paths = append(paths, o.Secret.Source)
	}
	if o.TokenFile == "" && len(o.Tokens.list()) > 0 {
		paths = append(paths, "/dev/stdout") // It gets the tokens, and may be a log inside a mount.
	}
	spellings := o.spellings()
	return files.Private{
		Paths:  paths,
		Folder: config.HomeFolder,
		HoldsKey: func(head []byte) bool {
			holdsOurs := slices.ContainsFunc(spellings, func(key []byte) bool { return bytes.Contains(head, key) })
			return holdsOurs || holdsTokens(head) || invite.AppearsIn(head)
		},
	}
}

// spellings returns the texts by which the keys can be recognised.
func (o *Options) spellings() (spellings [][]byte) {
	for _, key := range o.keys() {
		spellings = append(spellings, base64.RawStdEncoding.AppendEncode(nil, key), base64.RawURLEncoding.AppendEncode(nil, key))
	}
	return spellings
}

// keys returns the secret and the tokens, as far as the worker has them.
func (o *Options) keys() (keys [][]byte) {
	if !o.Secret.Secret.IsZero() {
		keys = append(keys, o.Secret.Secret.Bytes())
	}
	for _, token := range o.Tokens.list() {
		keys = append(keys, token.Bytes())
	}
	return keys
}

var (
	tokenLine = regexp.MustCompile(`(?m)^token: [\w-]{32}\r?$`)
	// workerOutput tells a worker's log from another program's file with a field called token.
	workerOutput = regexp.MustCompile(`read-only token: |share URL: |pass on a token with|registered with the relay`)
)

// holdsTokens recognises any worker's token file or log. That worker may be on
// another machine, so only the content can tell.
func holdsTokens(head []byte) bool {
	if !bytes.Contains(head, []byte("token: ")) {
		return false
	}
	line := tokenLine.Find(head)
	if line == nil {
		return false
	}
	alone := bytes.Equal(bytes.TrimSpace(line), bytes.TrimSpace(head))
	return alone || workerOutput.Match(head)
}
