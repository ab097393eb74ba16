//go:build !linux

package e2e

import "testing"

func runTests(m *testing.M) { m.Run() }
