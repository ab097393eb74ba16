package handshake

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/secrets"
)

type vector struct {
	Name, Secret, Nonce, Challenge, Response string

	Key    string `json:"key_hex"`
	KeyID  string `json:"key_id"`
	Random string `json:"random_hex"`
	Worker string `json:"worker_cert_sha256"`
	Client string `json:"client_cert_sha256"`
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func vectors(t *testing.T) (plain, sealed []vector) {
	t.Helper()
	var file struct{ Plain, Sealed []vector }
	if err := json.Unmarshal(must(os.ReadFile("testdata/vectors.json")), &file); err != nil || len(file.Plain) == 0 ||
		len(file.Sealed) == 0 {
		t.Fatalf("no vectors: %v", err)
	}
	return file.Plain, file.Sealed
}

func TestPlainVectors(t *testing.T) {
	plain, _ := vectors(t)
	for _, v := range plain {
		t.Run(v.Name, func(t *testing.T) {
			worker, client := pipe()
			worker.say(challengePrefix+v.Nonce, success)
			result, err := Client(t.Context(), client, ClientConfig{Secret: must(secrets.Parse(v.Secret))})
			if err != nil || result != (Result{}) {
				t.Fatalf("got %+v, %v; want an unverified worker", result, err)
			}
			want := v.Response
			if strings.HasSuffix(v.Nonce, "=") {
				want = base64.StdEncoding.EncodeToString(must(base64.RawURLEncoding.DecodeString(want)))
			}
			if got := worker.hear(t, responsePrefix); got != want {
				t.Errorf("answered %s, want %s", got, want)
			}
		})
	}
}

func TestSealedVectors(t *testing.T) {
	_, sealed := vectors(t)
	for _, v := range sealed {
		t.Run(v.Name, func(t *testing.T) {
			key := must(hex.DecodeString(v.Key))
			cfg := ClientConfig{
				Binding: Binding{Worker: [32]byte(must(hex.DecodeString(v.Worker))), Client: [32]byte(must(hex.DecodeString(v.Client)))},
			}
			nonce := sealedNonce(key, must(hex.DecodeString(v.Random)), cfg.Binding)
			if got := challengePrefix + base64.StdEncoding.EncodeToString(nonce); got != v.Challenge {
				t.Errorf("made %s, want %s", got, v.Challenge)
			}
			if text := base64.RawURLEncoding.EncodeToString(key); len(key) == 32 {
				cfg.Secret = must(secrets.Parse(text))
			} else {
				cfg.Token = must(secrets.ParseToken(text))
				if Protocol(cfg.Token) != "sleap-rtc/1+"+v.KeyID {
					t.Errorf("named the token %s, want the id %s", Protocol(cfg.Token), v.KeyID)
				}
			}
			worker, client := pipe()
			worker.say(v.Challenge, success)
			if result, err := Client(t.Context(), client, cfg); err != nil || !result.Verified {
				t.Errorf("got %+v, %v; want a verified worker", result, err)
			}
			if got := worker.hear(t, ""); got != v.Response {
				t.Errorf("answered %s, want %s", got, v.Response)
			}
		})
	}
}
