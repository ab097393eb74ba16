package runner

import (
	"os"
	"strconv"
)

// cardsVariable tells a runner how many cards the worker gave its job. Like all of our variables, it does not reach the job.
const cardsVariable = "SLEAP_RTC_JOB_CARDS"

// WithCardCount returns env for the runner of a job that has so many cards.
func WithCardCount(env []string, count int) []string {
	return append(env, cardsVariable+"="+strconv.Itoa(count))
}

// cardCount is 0 where the worker gives no cards, as on Slurm.
func cardCount() int {
	count, _ := strconv.Atoi(os.Getenv(cardsVariable))
	return count
}
