package keyring

import "github.com/sleap-rtc/sleap-rtc/secrets"

// CredentialsFile is credentials.json. It finds the file at each use, so that a process without a home
// folder fails only if it needs one.
type CredentialsFile struct{}

// Get is [secrets.Store.Get]. Without a home folder it finds nothing.
func (CredentialsFile) Get(key string, value any) error {
	if store, err := secrets.DefaultStore(); err == nil {
		return store.Get(key, value)
	}
	return nil
}

// Update is [secrets.Store.Update].
func (CredentialsFile) Update(key string, value any, change func() error) error {
	store, err := secrets.DefaultStore()
	if err != nil {
		return err
	}
	return store.Update(key, value, change)
}
