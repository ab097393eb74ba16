// Package certs reads TLS certificates from PEM files: those to trust, and a relay's own.
package certs

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"strings"
	"sync"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/textfile"
)

// maxFile bounds each PEM file.
const maxFile = 4 << 20

// readPEM puts each block's markers at the start of a line. Elsewhere the parser passes over the block in silence:
// after an indent, or where a file without a last line end was joined to the next.
func readPEM(path string) (string, error) {
	text, err := textfile.Read(path, maxFile)
	var clean strings.Builder
	for line := range strings.Lines(strings.ReplaceAll(text, "-----BEGIN ", "\n-----BEGIN ")) {
		clean.WriteString(strings.Trim(line, " \t\n\u00a0\ufeff") + "\n")
	}
	return clean.String(), err
}

// Trusted returns the system's authorities and those in a PEM file, or nil if path is empty.
func Trusted(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	pem, err := readPEM(path)
	if err != nil {
		return nil, fault.New(fault.Usage, "--ca-file: %w", err)
	}
	pool, err := x509.SystemCertPool()
	if err != nil {
		pool = x509.NewCertPool()
	}
	if !pool.AppendCertsFromPEM([]byte(pem)) {
		return nil, fault.New(fault.Usage, "%s holds no PEM certificate", path).
			Hint("convert a binary one with `openssl x509 -inform der -in FILE -out ca.pem`")
	}
	return pool, nil
}

// Serve returns a server's settings for a certificate chain and its key. It picks up
// a renewal of the files, since a restart would cut every relayed connection.
func Serve(certFile, keyFile string) (*tls.Config, error) {
	files := &keyPairFiles{certFile: certFile, keyFile: keyFile}
	if _, err := files.current(nil); err != nil {
		return nil, err
	}
	return &tls.Config{GetCertificate: files.current, MinVersion: tls.VersionTLS12}, nil
}

// keyPairFiles is a certificate and its key on the disk.
type keyPairFiles struct {
	certFile, keyFile string

	mu   sync.Mutex
	text string
	pair *tls.Certificate
}

// current keeps to the last good pair while the files are half replaced.
func (f *keyPairFiles) current(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	cert, errCert := readPEM(f.certFile)
	key, errKey := readPEM(f.keyFile)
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
