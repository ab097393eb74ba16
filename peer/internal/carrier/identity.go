package carrier

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
)

const protocolName = "sleap-rtc-lane/1"

// Identity is one side's certificate for one carrier.
type Identity struct{ certificate tls.Certificate }

// NewIdentity makes a fresh key. Nothing in the certificate matters but its hash.
func NewIdentity() (Identity, error) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	if err != nil {
		return Identity{}, err
	}
	der, err := x509.CreateCertificate(rand.Reader, new(x509.Certificate), new(x509.Certificate), public, private)
	return Identity{tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private}}, err
}

// Hash is what the other side pins.
func (id Identity) Hash() []byte {
	sum := sha256.Sum256(id.certificate.Certificate[0])
	return sum[:]
}

// Pinned returns TLS settings, for either role, that accept only the certificate with this hash.
func (id Identity) Pinned(theirs []byte) *tls.Config {
	return &tls.Config{
		MinVersion:                  tls.VersionTLS13,
		Certificates:                []tls.Certificate{id.certificate},
		NextProtos:                  []string{protocolName},
		ClientAuth:                  tls.RequireAnyClientCert,
		SessionTicketsDisabled:      true,
		DynamicRecordSizingDisabled: true,
		// The pin takes the place of a chain of authorities.
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			if len(state.PeerCertificates) == 1 {
				if sum := sha256.Sum256(state.PeerCertificates[0].Raw); bytes.Equal(sum[:], theirs) {
					return nil
				}
			}
			return errors.New("the other end has another certificate than the one agreed on")
		},
	}
}
