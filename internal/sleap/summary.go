package sleap

import (
	"bytes"
	"encoding/csv"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
	"github.com/sleap-rtc/sleap-rtc/internal/safetext"
)

// SummaryFile lies beside the results of a batch, and has a row of numbers for each video.
const SummaryFile = "summary.csv"

// byteOrderMark makes Excel read the names as UTF-8.
const byteOrderMark = "\uFEFF"

var summaryHeader = []string{
	"video", "state", "frames", "frames_with_animal", "share_with_animal", "animals_per_frame", "most_animals",
	"mean_score", "share_of_points_missing", "tracks", "warning",
}

// OtherSummaryFile is the name for a batch's summary where [SummaryFile] holds something else.
func OtherSummaryFile(batchID string) string { return "summary-" + batchID + ".csv" }

// Summary returns the content of [SummaryFile]. The same results give the same bytes, whichever batch made them.
func Summary(videos []room.Job) []byte {
	var rows [][]string
	for _, video := range videos {
		warning := video.Reason
		if doubts := video.Doubts(); len(doubts) > 0 {
			warning = doubts[0].Text
		}
		row := []string{textCell(video.Name), string(video.State)}
		rows = append(rows, slices.Concat(row, numberCells(video.Numbers()), []string{textCell(warning)}))
	}
	slices.SortStableFunc(rows, func(a, b []string) int { return strings.Compare(a[0], b[0]) })
	text := bytes.NewBufferString(byteOrderMark)
	w := csv.NewWriter(text)
	w.UseCRLF = true
	_ = w.WriteAll(slices.Insert(rows, 0, summaryHeader)) // A buffer takes everything.
	return text.Bytes()
}

func numberCells(n *room.Numbers) []string {
	if n == nil {
		const columnsOfText = 3
		return make([]string, len(summaryHeader)-columnsOfText)
	}
	fraction := func(x *float64) string {
		if x == nil {
			return ""
		}
		return strconv.FormatFloat(math.Round(*x*1e6)/1e6, 'f', -1, 64)
	}
	return []string{
		strconv.FormatInt(n.Frames, 10),
		strconv.FormatInt(n.FramesWithAnimal, 10),
		fraction(new(n.Share())),
		fraction(&n.Animals),
		strconv.Itoa(n.MostAnimals),
		fraction(n.MeanScore),
		fraction(n.MissingPoints),
		strconv.Itoa(n.Tracks),
	}
}

// formulaStart matches where a spreadsheet would see a formula. Those of many countries start a cell after a semicolon.
var formulaStart = regexp.MustCompile(`(^|;)([\s"]*[-=+@＝＋－＠])`)

// textCell puts an apostrophe before what would be a formula.
func textCell(text string) string { return formulaStart.ReplaceAllString(safetext.Line(text), "$1'$2") }

// SummaryMayReplace reports whether the summary of these videos can be saved at path with nothing
// lost: there is no such file, or it is a summary with our columns and with none but these videos.
func SummaryMayReplace(path string, videos []room.Job) bool {
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() {
		return os.IsNotExist(err)
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	data, err := io.ReadAll(io.LimitReader(f, maxSummaryBytes))
	text, ours := bytes.CutPrefix(data, []byte(byteOrderMark+strings.Join(summaryHeader, ",")+"\r\n"))
	if err != nil || !ours || len(data) == maxSummaryBytes {
		return false
	}
	names := map[string]bool{}
	for _, video := range videos {
		names[textCell(video.Name)] = true
	}
	rows := csv.NewReader(bytes.NewReader(text))
	rows.FieldsPerRecord = len(summaryHeader)
	for {
		row, err := rows.Read()
		if err != nil || !names[row[0]] {
			return err == io.EOF
		}
	}
}
