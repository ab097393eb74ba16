package jobs

// Python returns the trainer's interpreter, if that is known, and the environment that jobs get.
func (q *Queue) Python() (program string, env []string) { return q.trainer.Known().Python, q.env }
