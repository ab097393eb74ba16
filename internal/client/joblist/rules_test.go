package joblist

import (
	"encoding/json"
	"os"
	"slices"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/client"
	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// The dashboard's TestBrowserFollowsTheRulesOfTheCommands holds the page to the same file.
func TestTheRulesOfTheLists(t *testing.T) {
	var rules struct {
		Names  []string
		Scales []struct {
			Low, High float64
			Log       bool
		}
		Jobs []struct {
			client.WorkerJob
			Settings room.Settings
			Differs  string
		}
		Orders map[Order]string
	}
	data, err := os.ReadFile("testdata/rules.json")
	if err == nil {
		err = json.Unmarshal(data, &rules)
	}
	if err != nil {
		t.Fatal(err)
	}
	names := slices.Clone(rules.Names)
	slices.Reverse(names)
	slices.SortStableFunc(names, compareNames)
	if !slices.Equal(names, rules.Names) {
		t.Errorf("got the order %q", names)
	}
	for _, scale := range rules.Scales {
		if WantsLogScale(scale.Low, scale.High) != scale.Log {
			t.Errorf("want %+v", scale)
		}
	}
	var jobs []client.WorkerJob
	for _, job := range rules.Jobs {
		job.WorkerJob.Settings = job.Settings
		jobs = append(jobs, job.WorkerJob)
	}
	for i, row := range (Query{}).Rows(jobs, 100) {
		if got, want := row.Differs(), rules.Jobs[i].Differs; got != want {
			t.Errorf("job %s differs in %q, want %q", row.ID, got, want)
		}
	}
	for _, order := range Orders {
		got := ""
		for _, row := range (Query{Order: order}).Rows(jobs, 100) {
			got += row.ID
		}
		if got != rules.Orders[order] {
			t.Errorf("by %s: got %s, want %s", order, got, rules.Orders[order])
		}
	}
}
