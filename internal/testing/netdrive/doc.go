// Package netdrive is a FUSE file system that behaves as an NFS mount does on a
// bad day, and the tests of a worker on it. It needs Linux, root and /dev/fuse.
//
// It caches attributes and missing names, accepts writes past its quota and
// reports that at the next flush, can hang as a hard mount does, and counts its calls.
package netdrive
