package main

import "strings"

// examples has the rest of a command line for each command, by the words that lead to it.
var examples = map[string]string{
	"gui":        "labels.slp",
	"train":      "--config centroid.yaml centered_instance.yaml --labels labels.slp --fetch models",
	"track":      "--data-path videos --model-paths models/mice.centroid models/mice.centered_instance --tracking --fetch out",
	"run":        "-- ffprobe clip.mp4",
	"status":     "--room lab",
	"jobs":       "--state running,queued",
	"logs":       "-f last",
	"wait":       "job_1a2b3c4d",
	"fetch":      "last results",
	"retry":      "last --batch-size 2",
	"stop":       "mice",
	"cancel":     "1a2b3c4d",
	"dashboard":  "--room lab",
	"tui":        "--room lab",
	"watch":      "--since 0",
	"ls":         "models",
	"put":        "day1 videos/",
	"get":        "models/mice.centroid .",
	"cat":        "models/mice.centroid/training_log.csv",
	"mkdir":      "videos/day2",
	"mv":         "videos/day1 videos/monday",
	"rm":         "-r videos/old",
	"edit":       "centroid.yaml",
	"forward":    "6006",
	"workers":    "--room lab",
	"client":     "--worker gpu1",
	"doctor":     "--room lab",
	"demo":       "clip.mp4",
	"worker":     "--mount /data",
	"relay":      "--listen :8080",
	"audit":      "--since 7d --action remove",
	"completion": "bash",

	"room":               "accept",
	"room accept":        "",
	"room people":        "--room lab",
	"room invite":        "--for visitor --expires 30d",
	"room revoke":        "visitor",
	"room use":           "lab --relay wss://relay.example.org",
	"room python-login":  "--as user1",
	"room create-secret": "--room lab",
	"room import-secret": "--room lab",
	"room list-secrets":  "",
	"room remove-secret": "--room lab",
	"room public-key":    "",
	"room create":        "lab --private",
	"room list":          "--public mice",
	"room info":          "lab",
	"room join":          "lab",
	"room leave":         "lab",
	"room delete":        "lab",
	"room remove-member": "lab user2",
	"room expect":        "lab sleap-nn=0.3.5",
	"room requests":      "lab",
	"room approve":       "lab user2",

	"relay users":              "list",
	"relay users list":         "--db accounts.db",
	"relay users disable":      "user2",
	"relay users enable":       "user2",
	"relay users delete":       "user2",
	"relay users set-password": "user2",
	"relay backup":             "accounts-copy.db",
	"relay import-users":       "users.csv",

	"register":        "user1 --relay wss://relay.example.org",
	"login":           "user1 --relay wss://relay.example.org",
	"logout":          "--all",
	"change-password": "--keep-sessions",
	"whoami":          "--relay wss://relay.example.org",

	"config":              "show",
	"config show":         "--room lab",
	"config path":         "",
	"config add-mount":    "/data/videos videos",
	"config remove-mount": "videos",
}

// exampleOf takes a command's whole name, such as "sleap-rtc client ls".
func exampleOf(name string) string {
	words := strings.TrimPrefix(strings.TrimPrefix(name, "sleap-rtc "), "client ")
	return strings.TrimSpace("sleap-rtc " + words + " " + examples[words])
}
