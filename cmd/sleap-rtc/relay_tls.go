package main

import (
	"crypto/tls"

	"github.com/urfave/cli/v2"

	"github.com/sleap-rtc/sleap-rtc/internal/fault"
	"github.com/sleap-rtc/sleap-rtc/internal/settings/certs"
)

func relayTLS(c *cli.Context) (*tls.Config, error) {
	certFile, keyFile := c.String("tls-cert"), c.String("tls-key")
	if certFile == "" && keyFile == "" {
		return nil, nil
	}
	if certFile == "" || keyFile == "" {
		return nil, usagef(c, "TLS needs both --tls-cert and --tls-key")
	}
	config, err := certs.Serve(certFile, keyFile)
	if err != nil {
		return nil, fault.New(fault.Usage, "cannot use --tls-cert %s with --tls-key %s: %w", certFile, keyFile, err).
			Hint("give the PEM certificate chain and its unencrypted PEM private key")
	}
	return config, nil
}
