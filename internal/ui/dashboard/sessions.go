package dashboard

import (
	"context"
	"sync"
	"time"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
)

// lease is a session with a worker, for the length of one request.
type lease struct {
	*client.Client
	release func(spoiled bool)
	// spoiled says that the request may have left something open on the worker, which only the session's end closes.
	spoiled bool
}

// Close gives the session back.
func (l *lease) Close() { l.release(l.spoiled) }

// sessionKey has all that decides which worker a session is with, and on what terms.
type sessionKey struct {
	held       heldKey
	worker     string
	heldID     string // of the worker to which the request is held
	secret     string // a fingerprint
	name       string
	mustVerify bool
}

// sessions keeps a connection between the uploads, downloads and ranges of video of one tab.
type sessions struct {
	mu   sync.Mutex
	kept map[sessionKey]*keptSession
	// open counts the sessions that are not yet closed, kept or not.
	open sync.WaitGroup
}

type keptSession struct {
	dialled chan struct{}
	client  *client.Client // set before dialled is closed, unless the dial failed
	users   int
	idle    *time.Timer
}

// lease dials only if no working session is kept. Requests that come meanwhile wait for that dial.
func (s *sessions) lease(ctx context.Context, key sessionKey, opts client.Options) (*lease, error) {
	for {
		k, isNew := s.take(key)
		release := func(spoiled bool) { s.release(key, k, spoiled) }
		if isNew {
			var err error
			k.client, err = client.Connect(ctx, opts)
			if err != nil {
				release(true)
				close(k.dialled)
				return nil, err
			}
			close(k.dialled)
			return &lease{Client: k.client, release: release}, nil
		}
		select {
		case <-k.dialled:
		case <-ctx.Done():
			release(false)
			return nil, ctx.Err()
		}
		if k.client != nil && k.client.Connected() {
			return &lease{Client: k.client, release: release}, nil
		}
		// A new dial says at once what is wrong, where a client that reconnects would try for minutes.
		release(true)
	}
}

func (s *sessions) take(key sessionKey) (k *keptSession, isNew bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if k := s.kept[key]; k != nil {
		k.users++
		return k, false
	}
	if s.kept == nil {
		s.kept = map[sessionKey]*keptSession{}
	}
	k = &keptSession{dialled: make(chan struct{}), users: 1}
	s.open.Add(1)
	if len(s.kept) < maxKeptSessions {
		s.kept[key] = k
	}
	return k, true
}

func (s *sessions) release(key sessionKey, k *keptSession, spoiled bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	k.users--
	if spoiled && s.kept[key] == k {
		delete(s.kept, key)
	}
	if k.users > 0 {
		return
	}
	if k.idle != nil {
		k.idle.Stop()
	}
	if s.kept[key] != k {
		s.end(k)
		return
	}
	k.idle = time.AfterFunc(sessionIdle, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if k.users == 0 && s.kept[key] == k {
			delete(s.kept, key)
			s.end(k)
		}
	})
}

// end closes a session that nobody uses and that is not kept. It does not wait, as its callers hold the lock.
func (s *sessions) end(k *keptSession) {
	go func() {
		defer s.open.Done()
		if k.client != nil {
			k.client.Close()
		}
	}()
}

// close is for when every lease has been given back.
func (s *sessions) close() {
	s.mu.Lock()
	for key, k := range s.kept {
		k.idle.Stop()
		delete(s.kept, key)
		s.end(k)
	}
	s.mu.Unlock()
	s.open.Wait()
}
