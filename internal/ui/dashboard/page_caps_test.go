package dashboard

import (
	"testing"

	"github.com/sleap-rtc/sleap-rtc/internal/testing/roomtest"
	"github.com/sleap-rtc/sleap-rtc/internal/testing/testenv"
)

// pageHelpers come before each script of pageCaps.
const pageHelpers = `
	const { draw } = await import("/lib/dom.js");
	const { Room } = await import("/state/room.js");
	const times = (n, make) => Array.from({ length: n }, (_, i) => make(i));
	const until = async (done) => { while (!done()) await new Promise((go) => setTimeout(go, 10)); };
	const job = (i) => ({
		id: "job_" + i, kind: "train", summary: "train", state: "succeeded", created: i, ended: 1, steps: [],
	});
	const roomWithJobs = (n) => {
		const room = new Room();
		room.worker = { name: "gpu1" };
		for (const one of times(n, job)) room.jobs.put(one);
		return room;
	};
	// drawn draws a view until it holds what the selector names.
	const drawn = async (view, selector) => {
		const box = document.createElement("div");
		await until(() => {
			draw(box, [view() ?? ""]);
			return box.querySelector(selector);
		});
		return box;
	};`

// pageCaps take the page's own modules just past their limits.
var pageCaps = []struct{ name, script, want string }{
	{"log", `
		const { Terminal } = await import("/lib/terminal.js");
		const log = new Terminal();
		log.write("dropped\n" + "kept\n".repeat(1998) + "x".repeat(2001));
		const lines = log.lines.map((line) => line.runs[0].text);
		return { lines: lines.length, first: lines[0], columns: lines.at(-2).length };`,
		`{"lines":2000,"first":"kept","columns":2000}`},
	{"cache", `
		const { Cache } = await import("/state/cache.js");
		const room = roomWithJobs(201);
		for (let rev = 1; rev <= 1001; rev++) room.history.add({ rev, jobId: "job_" + rev, progress: { event: "epoch_end" } });
		const stores = { meta: [], events: [], curves: [] };
		Cache.prototype.write = (change) => change((name) => ({ put: (value) => stores[name].push(value), delete() {} }));
		// Fetching a job's epochs makes the room save itself.
		Object.defineProperties(room.link, { status: { value: "connected" }, call: { value: async () => ({}) } });
		room.history.epochs("job_1001");
		await until(() => stores.meta.length > 0);
		return { jobs: stores.meta[0].jobs.length, events: stores.events.length, curves: stores.curves.length };`,
		`{"jobs":200,"events":1000,"curves":50}`},
	{"jobs", `
		const { all } = roomWithJobs(20_001).jobs;
		return { jobs: all.length, oldest: all.at(-1).id };`,
		`{"jobs":20000,"oldest":"job_1"}`},
	{"chart", `
		const { jobsView } = await import("/views/jobs.js");
		const room = roomWithJobs(9);
		const ids = times(9, (i) => job(i).id).join(",");
		location.hash = "#/compare/" + ids;
		const box = await drawn(() => jobsView(room, ids), "[aria-label^=Compare]:checked");
		const count = (state) => box.querySelectorAll("[aria-label^=Compare]" + state).length;
		return { ticked: count(":checked"), disabled: count(":disabled") };`,
		`{"ticked":8,"disabled":1}`},
	{"tries", `
		const { wholeCurve } = await import("/state/tries.js");
		const room = roomWithJobs(0);
		for (let i = 0; i <= 40; i++) {
			room.jobs.put({ ...job(i), retryOf: i ? job(i - 1).id : undefined });
			// Each try got one epoch past its checkpoint.
			for (const epoch of [i, i + 1]) room.history.add({ jobId: job(i).id, progress: { event: "epoch_end", step: 0, epoch } });
		}
		const { epochs, inherited } = wholeCurve(room, room.jobs.get("job_40"), 0);
		return { first: epochs[0].epoch, epochs: epochs.length, inherited };`,
		`{"first":1,"epochs":41,"inherited":39}`},
	{"folder", `
		const { Folder } = await import("/state/folder.js");
		const largest = async (total) => {
			const call = async (_, { offset, limit = 1000 }) => ({
				total,
				more: offset + limit < total,
				entries: times(Math.min(limit, total - offset), (i) => ({ name: "f" + (offset + i), size: offset + i })),
			});
			const folder = new Folder({ call });
			await folder.load(0);
			await folder.sortBy("size");
			await folder.turnTo(200);
			return [folder.sortable, folder.page.entries[0].name, folder.page.entries.length];
		};
		return { at: await largest(20_000), past: await largest(20_001) };`,
		`{"at":[true,"f19799",200],"past":[false,"f200",200]}`},
	{"preview", `
		const { readImage, readText } = await import("/net/content.js");
		const { previewView } = await import("/views/preview.js");
		const link = { read: async (path, offset, length) => new Uint8Array(length).fill(120) };
		const tryPicture = (size) => readImage(link, "a.png", size).then(() => "read", (failure) => failure.code);
		const picture = [await tryPicture(32_000_000), await tryPicture(32_000_001)];
		const text = (await readText(link, "a.txt", 512 * 1024 + 1)).length;
		const csv = new TextEncoder().encode(("x,".repeat(100) + "x\n") + "x\n".repeat(501));
		const room = roomWithJobs(0);
		room.link = { call: async () => ({ size: csv.length, modified: 1 }), read: async () => csv };
		const box = await drawn(() => previewView(room, "/a.csv"), "table");
		return { picture, text, rows: box.querySelectorAll("tbody tr").length, columns: box.querySelectorAll("th").length };`,
		`{"picture":["read","too-large"],"text":524288,"rows":500,"columns":100}`},
	{"pictures", `
		const { Pictures } = await import("/views/pictures.js");
		let listed = 0;
		const call = async () => ({ more: true, entries: times(1000, () => ({ name: listed++ + ".0.png", size: 0 })) });
		const pictures = new Pictures();
		const box = await drawn(() => pictures.view({ status: "connected", call }, { result: "run" }), "figure");
		return { listed, shown: box.querySelectorAll("figure").length };`,
		`{"listed":40000,"shown":8}`},
	{"drop", `
		const { dropped } = await import("/lib/dropped.js");
		const drop = (files) => {
			const reads = [times(files, () => ({ fullPath: "/a", file: (give) => give({}) })), []];
			const folder = { isDirectory: true, createReader: () => ({ readEntries: (give) => give(reads.shift()) }) };
			const items = [{ webkitGetAsEntry: () => folder, getAsFile() {} }];
			return dropped({ preventDefault() {}, stopPropagation() {}, dataTransfer: { items } });
		};
		return { at: (await drop(10_000)).length, past: await drop(10_001).catch((failure) => failure.code) };`,
		`{"at":10000,"past":"too-large"}`},
	{"upload", `
		const { enqueue, uploads } = await import("/state/uploads.js");
		let sent = 0;
		XMLHttpRequest.prototype.send = function () {
			sent++;
			queueMicrotask(() => this.onerror());
		};
		const wait = setTimeout;
		window.setTimeout = (then, time) => wait(then, Math.min(time, 10));
		enqueue([{ file: new File(["x"], "a"), path: "a" }], "/", () => {});
		const [upload] = uploads;
		await until(() => upload.failure);
		window.setTimeout = wait;
		return { sentAgain: sent - 1 };`,
		`{"sentAgain":18}`},
	{"workers", `
		const { laptop } = await import("/state/laptop.js");
		const { leftOut, watchOthers } = await import("/state/others.js");
		window.WebSocket = class { close() {} };
		laptop.link = { verified: true, worker: { name: "gpu1" } };
		laptop.workers = times(16, (i) => ({ name: "other" + (i + 1), listed: i < 15 }));
		const own = roomWithJobs(0);
		watchOthers(own);
		return { leftOut: leftOut(own) };`,
		`{"leftOut":["other16"]}`},
}

func TestBrowserKeepsToItsCaps(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "chromium")
	// Without a token the page itself stays idle.
	b := openTab(t, "http://"+startLaptop(t, roomtest.Start(t)).address+"/")
	for _, c := range pageCaps {
		t.Run(c.name, func(t *testing.T) {
			if got := b.eval("(async () => {" + pageHelpers + c.script + "})().then(JSON.stringify)"); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}
