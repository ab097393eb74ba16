// Package awake keeps Windows and macOS from going to sleep for want of a user, while a transfer
// or a job is under way. The screen may still go dark, and closing the lid still works.
package awake

import (
	"sync"
	"time"
)

// linger bridges the gaps between the files of one command.
const linger = 30 * time.Second

var machine = keeper{ask: askSystem}

// Hold keeps the machine awake until shortly after release is called, or this process ends. A refusal is passed over.
func Hold() (release func()) { return machine.hold() }

// keeper makes one request to the system for any number of holders.
type keeper struct {
	ask func() (withdraw func())

	mu       sync.Mutex
	holders  int
	withdraw func() // nil while nothing is asked
	idle     *time.Timer
}

func (k *keeper) hold() (release func()) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.holders++
	if k.withdraw == nil {
		k.withdraw = k.ask()
	}
	return k.release
}

func (k *keeper) release() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.holders--
	if k.idle != nil {
		k.idle.Stop()
	}
	if k.holders == 0 && k.withdraw != nil {
		k.idle = time.AfterFunc(linger, k.withdrawIfIdle)
	}
}

func (k *keeper) withdrawIfIdle() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.holders == 0 && k.withdraw != nil {
		k.withdraw()
		k.withdraw = nil
	}
}
