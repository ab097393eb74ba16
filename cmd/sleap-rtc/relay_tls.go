package main

import (
	"cmp"
	"crypto/tls"
	"sync"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

func relayTLS(c *cli.Context) (*tls.Config, error) {
	files := &certificateFiles{certFile: c.String("tls-cert"), keyFile: c.String("tls-key")}
	if files.certFile == "" && files.keyFile == "" {
		return nil, nil
	}
	if files.certFile == "" || files.keyFile == "" {
		return nil, usagef(c, "TLS needs both --tls-cert and --tls-key")
	}
	if _, err := files.current(nil); err != nil {
		return nil, fault.New(fault.Usage, "cannot use --tls-cert %s with --tls-key %s: %w", files.certFile, files.keyFile, err).
			Hint("give the PEM certificate chain and its unencrypted PEM private key")
	}
	return &tls.Config{GetCertificate: files.current, MinVersion: tls.VersionTLS12}, nil
}

// certificateFiles picks up a renewal, since a restart would cut every relayed connection.
type certificateFiles struct {
	certFile, keyFile string

	mu   sync.Mutex
	text string
	pair *tls.Certificate
}

// current keeps to the last good pair while the files are half replaced.
func (f *certificateFiles) current(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	cert, errCert := textfile.Read(f.certFile, maxCAFile)
	key, errKey := textfile.Read(f.keyFile, maxCAFile)
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.pair != nil && f.text == cert+key {
		return f.pair, nil
	}
	pair, errPair := tls.X509KeyPair([]byte(cert), []byte(key))
	if err := cmp.Or(errCert, errKey, errPair); err == nil {
		f.pair, f.text = &pair, cert+key
	} else if f.pair == nil {
		return nil, err
	}
	return f.pair, nil
}
