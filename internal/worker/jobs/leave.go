package jobs

// Leave is for a process that is about to exit without [Queue.Close]. It starts no further
// job and saves what it can. The runners go on, and the next worker adopts them.
func (q *Queue) Leave() {
	q.mu.Lock() // For good, so that the process does not exit in the middle of a change to the queue.
	q.saveAgain()
}
