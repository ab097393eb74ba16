// Package released holds today's program to what earlier releases promised, by
// building them from the git history and running both together.
package released
