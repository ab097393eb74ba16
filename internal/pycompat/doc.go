// Package pycompat lets this program work with the Python sleap-rtc, whose
// peers exchange text verbs (VERB::arg::arg) in place of room frames.
//
// This package has the keys and the login of that tool. Below it, wire has the
// verbs, server serves Python clients, and adapter uses Python workers.
// docs/lab/migrating.md says what works in each mix.
package pycompat
