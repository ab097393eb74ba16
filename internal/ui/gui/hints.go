package gui

import "strings"

// inSleapsWords turns advice that names a flag of train or track into what one does in SLEAP.
// The longer phrases come first, as the first that fits is taken.
var inSleapsWords = strings.NewReplacer(
	"say so with --prefix-map OLD NEW", "copy it into the project's folder, and choose it with "+replaceVideos,
	"with --prefix-map OLD NEW, which is taken at its word", "with "+replaceVideos,
	"give --prefix-map OLD NEW", "choose it with "+replaceVideos,
	"--prefix-map OLD NEW", replaceVideos,
	"from its checkpoint with --resume", "from its checkpoint with `sleap-rtc retry --fetch models JOB`",
	"give it with --model-paths", "choose it in the dialog",
	"leave out --device", "set the dialog's Accelerator to auto",
	"with --device cpu", "with the Accelerator cpu",
	"smaller --batch-size", "smaller Batch Size in the dialog",
	"another --learning-rate", "another Initial Learning Rate",
	"lower --peak-threshold", "lower Peak Threshold",
).Replace

const replaceVideos = "Replace Videos in the File menu"
