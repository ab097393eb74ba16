package dashboard

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/movie"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// wrongRules returns what the page makes of joblist's testdata/rules.json, where that is not what the file says.
const wrongRules = `(async (rules) => {
	const { compareNames, differences, differingKeys, wantsLogScale } = await import("./lib/runs.js");
	const { ORDERS } = await import("./state/joblist.js");
	const wrong = [];
	const expect = (got, want) => String(got) === String(want) || wrong.push("got " + got + ", want " + want);
	expect(rules.names.toReversed().sort(compareNames), rules.names);
	for (const { low, high, log } of rules.scales) expect([low, high, wantsLogScale(low, high)], [low, high, log]);
	const settings = (job) => new Map(Object.entries(job.settings ?? {}));
	const keys = differingKeys(rules.jobs.filter((job) => job.settings).map(settings));
	for (const job of rules.jobs) expect(differences(settings(job), keys).join(" "), job.differs);
	expect(Object.keys(ORDERS), Object.keys(rules.orders));
	for (const [name, { compare }] of Object.entries(ORDERS)) {
		const rows = rules.jobs.toReversed().map((job) => ({ job, room: { worker: { name: job.worker } } }));
		expect(rows.sort((a, b) => compare(a, b) || 0).map(({ job }) => job.id).join(""), rules.orders[name]);
	}
	return wrong.join("\n");
})(JSON.parse(%s))`

// One browser serves them all, since starting it takes longer than they do.
func TestBrowserFollowsTheRulesOfTheCommands(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "chromium")
	standIn := testenv.Build(t, "testdata/sleap-nn")
	m, full, _ := sharing(t, "--sleap-nn", standIn, "--sleap-python", standIn)
	b := openTab(t, full)
	rules, err := os.ReadFile("../../client/joblist/testdata/rules.json")
	must(t, err)
	if wrong := b.eval(wrongRules, string(rules)); wrong != "" {
		t.Error(wrong)
	}
	readsNumbersAsTheyWereMeant(t, m, b)
	exportsAndNamesTheNewerModel(t, m, b)
}

func exportsAndNamesTheNewerModel(t *testing.T, m *machine, b tab) {
	m.train("mice")
	movie.Predictions(t, "clip.slp", m.dir)
	m.write("a.mp4", "stand_in: {copy: clip.slp}\n")
	b.open("#/new/track")
	b.fill("[name=dataPath]", "a.mp4")
	b.fill("[name=modelPaths]", "models/mice")
	b.click("[name=export-csv]")
	b.shoot("track")
	b.submit("track")
	b.see(".banner", "This job uses models/mice, although models/mice-1 was trained later.")
	testenv.Eventually(t, "the table", func() bool { return m.read("predictions/a.analysis.csv") != "" })
}

func readsNumbersAsTheyWereMeant(t *testing.T, m *machine, b tab) {
	m.writeTrainingFiles()
	const read = `import("./lib/typed.js").then(({ readNumber }) => readNumber(%s, { kind: %s, min: 0, max: 5000 }))`
	for kind, cases := range map[string]map[string]string{
		"number": {
			"0,001": "0.001", " 0.001\u00a0": "0.001", ",5": "0.5", "1,5e-3": "0.0015", "1E-3": "0.001", "1e\u22123": "0.001",
			"1,5":   "1.5",
			"1,000": "two ways", "1.000,5": "not a number", "0,0,1": "not a number", "1 000": "not a number", "0x10": "not a number",
			"1e999": "not a number", "Infinity": "not a number", "10%": "not a number", "-1": "less than 0", "6e3": "more than 5000",
		},
		"integer": {"010": "10", "1.000": "not a whole", "1,000": "not a whole", "2,5": "not a whole", "1:30": "not a whole"},
	} {
		for text, want := range cases {
			got := b.eval(read, text, kind)
			if isRefusal := strings.Contains(want, " "); got != want && (!isRefusal || !strings.Contains(got, want)) {
				t.Errorf("the %s %q: got %s, want %s", kind, text, got, want)
			}
		}
	}

	b.open("#/new")
	b.fill("[name=configs]", "centroid.yaml")
	b.fill("[name=labels]", "labels.slp")
	b.fill("[name=runName]", "mice")
	b.fill("[name=learningRate]", "0,001")
	b.fill("[name=batchSize]", "1,000")
	b.submit("train")
	b.see(".field:has([name=batchSize]) .fault", "“1,000” is not a whole number")
	b.fill("[name=batchSize]", "4")
	b.submit("train")
	b.see(".job", "succeeded")
	if got := m.run("client", "jobs", "--json"); !strings.Contains(got, `"learningRate":0.001`) {
		t.Errorf("got %s", got)
	}
}

func TestBrowserShowsABatchByQualityAndNoGreenForNothing(t *testing.T) {
	t.Parallel()
	m, _, readOnly := training(t)
	m.train("model")
	must(t, os.Mkdir(filepath.Join(m.dir, "day"), 0o700))
	samples := t.TempDir()
	for video, sample := range map[string]string{"a": "clip.slp", "b": "avi.slp", "c": "nothing.slp"} {
		movie.Predictions(t, sample, samples)
		m.write("day/"+video+".mp4", "stand_in: {copy: '"+filepath.Join(samples, sample)+"'}\n")
	}
	m.write("day/d.mp4", "stand_in: {fail: memory}\n")
	m.start("client", "track", "--data-path", "day", "--model-paths", "models/model").Wait(t)

	b := openTab(t, readOnly)
	const videos = `[...document.querySelectorAll(".member td:first-child")].map((e) => e.textContent[0]).join("") === %s`
	b.await(videos, "dcba")
	b.see(".batch", "3 of 4 videos tracked, 1 failed, 2 in doubt")
	b.see(".batch .banner", "c.mp4")
	b.see(".member", "a.mp4succeeded12016.7%0.330.860.9%3Review")
	b.see(".member:has([data-tone=warn])", "c.mp4no animal1200%0.00––0")
	b.see(".member:has([data-tone=warn])", "b.mp4few animals")
	b.see(".member .why", "memory")
	b.shoot("quality")
	b.press("Score")
	b.await(videos, "bacd")
	b.press("Score")
	b.await(videos, "abcd")

	b.click(".member:nth-child(3) a")
	b.see("article .banner[data-tone=warn]", "c.mp4")
	b.see(".scores", "With an animal0%")
	b.await(`!document.querySelector("article [data-tone=succeeded]")`)
	b.shoot("doubt")
	b.click("a.reviewed")
	b.see(".review .banner", "No animal was found in this video.")
}
