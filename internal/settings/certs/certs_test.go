package certs

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestEveryCertificateOfAJoinedFileCounts(t *testing.T) {
	var texts []string
	var keyText []byte
	for _, name := range []string{"first", "second"} {
		public, private, _ := ed25519.GenerateKey(nil)
		template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), DNSNames: []string{name}}
		der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
		if err != nil {
			t.Fatal(err)
		}
		texts = append(texts, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})))
		if keyText == nil {
			der, _ = x509.MarshalPKCS8PrivateKey(private)
			keyText = pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})
		}
	}
	first, second := texts[0], texts[1]
	for name, text := range map[string]string{
		"clean":                       first + second,
		"byte-order marks":            "\ufeff" + first + "\ufeff" + second,
		"no line end":                 strings.TrimSpace(first) + second,
		"a mark in place of line end": strings.TrimSpace(first) + "\ufeff" + second,
		"indented":                    first + "  " + strings.ReplaceAll(second, "\n", "\r\n  "),
	} {
		t.Run(name, func(t *testing.T) {
			file := filepath.Join(t.TempDir(), "both.pem")
			if err := os.WriteFile(file, append([]byte(text), keyText...), 0o600); err != nil {
				t.Fatal(err)
			}
			config, err := Serve(file, file)
			if err != nil {
				t.Fatal(err)
			}
			pair, _ := config.GetCertificate(nil)
			if len(pair.Certificate) != 2 {
				t.Fatalf("the chain has %d certificates, want 2", len(pair.Certificate))
			}
			pool, err := Trusted(file)
			if err != nil {
				t.Fatal(err)
			}
			last, _ := x509.ParseCertificate(pair.Certificate[1])
			if _, err := last.Verify(x509.VerifyOptions{Roots: pool, DNSName: "second"}); err != nil {
				t.Errorf("the second certificate is not trusted: %v", err)
			}
		})
	}
}
