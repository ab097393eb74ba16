//go:build !darwin && !windows

package awake

func askSystem() (withdraw func()) { return nil }
