// Command nvidia-smi stands in for NVIDIA's in tests. It has the options -L, --query-gpu, --query-compute-apps and
// --format of the manual page nvidia-smi(1), its return values, and the profile names of the MIG user
// guide. Like the real one it ignores CUDA_VISIBLE_DEVICES. It has never been compared with a real card.
//
// Variables steer it:
//
//	STAND_IN_GPUS     the cards, as NAME:MIB separated by commas; a card in MIG mode adds :PROFILE for each instance,
//	                  or a lone colon for none; "lost" is a card that has fallen off the bus
//	STAND_IN_GPU_USE  a file with the numbers of the cards on which a process computes
//	STAND_IN_DRIVER   "old" for one that does not know MIG
package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
)

// The manual's return values.
const (
	exitBadArgument = 2
	exitNotFound    = 6
	exitFallenOff   = 15
)

type card struct {
	index        int
	name, memory string
	// profiles is nil unless the card is in MIG mode.
	profiles []string
}

func (c card) uuid() string {
	return fmt.Sprintf("GPU-%08x-0000-4000-8000-000000000000", 0xca4d0000+c.index)
}

func main() {
	cards, lost := readCards()
	options := map[string]string{}
	for _, arg := range os.Args[1:] {
		name, value, _ := strings.Cut(arg, "=")
		options[name] = value
	}
	_, lists := options["-L"]
	format := strings.Split(options["--format"], ",")
	switch {
	case len(cards) == 0:
		fail(exitNotFound, "No devices were found")
	case lists && len(options) == 1:
		list(cards)
	case len(options) != 2 || format[0] != "csv":
		fail(exitBadArgument, "Invalid combination of input arguments.")
	case options["--query-gpu"] != "":
		query(cards, options["--query-gpu"], format, gpuField)
	case options["--query-compute-apps"] != "":
		numbers, _ := os.ReadFile(os.Getenv("STAND_IN_GPU_USE")) // Without the file no card is used.
		idle := func(c card) bool { return !slices.Contains(strings.Fields(string(numbers)), strconv.Itoa(c.index)) }
		query(slices.DeleteFunc(cards, idle), options["--query-compute-apps"], format, processField)
	default:
		fail(exitBadArgument, "Invalid combination of input arguments.")
	}
	if lost {
		fail(exitFallenOff, "Unable to determine the device handle for GPU0000:3B:00.0: Unknown Error")
	}
}

func readCards() (cards []card, lost bool) {
	for index, entry := range strings.Split(os.Getenv("STAND_IN_GPUS"), ",") {
		parts := strings.Split(entry, ":")
		lost = lost || entry == "lost"
		if len(parts) < 2 {
			continue
		}
		c := card{index: index, name: parts[0], memory: parts[1]}
		if len(parts) > 2 {
			c.profiles = slices.DeleteFunc(parts[2:], func(profile string) bool { return profile == "" })
		}
		cards = append(cards, c)
	}
	return cards, lost
}

func list(cards []card) {
	for _, c := range cards {
		fmt.Printf("GPU %d: %s (UUID: %s)\n", c.index, c.name, c.uuid())
		for i, profile := range c.profiles {
			fmt.Printf("  MIG %-11s Device %2d: (UUID: MIG-%04x%04x-0000-5000-8000-000000000000)\n", profile, i, c.index, i)
		}
	}
}

func query(cards []card, fields string, format []string, valueOf func(card, string) string) {
	names := strings.Split(fields, ",")
	for _, name := range names {
		if valueOf(card{}, name) == "" {
			fail(exitBadArgument, fmt.Sprintf("Field %q is not a valid field to query.", name))
		}
	}
	if !slices.Contains(format, "noheader") {
		fmt.Println(strings.Join(names, ", "))
	}
	for _, c := range cards {
		var values []string
		for _, name := range names {
			value := valueOf(c, name)
			if slices.Contains(format, "nounits") {
				value = strings.TrimSuffix(value, " MiB")
			}
			values = append(values, value)
		}
		fmt.Println(strings.Join(values, ", "))
	}
}

// gpuField and processField return "" for a field that they do not have.
func gpuField(c card, name string) string {
	switch {
	case name == "index":
		return strconv.Itoa(c.index)
	case name == "uuid":
		return c.uuid()
	case name == "name":
		return cmp.Or(c.name, "[N/A]")
	case name == "memory.total" && c.memory == "":
		return "[N/A]"
	case name == "memory.total":
		return c.memory + " MiB"
	case name != "mig.mode.current" || os.Getenv("STAND_IN_DRIVER") == "old":
		return ""
	case c.profiles != nil:
		return "Enabled"
	}
	return "[N/A]"
}

func processField(c card, name string) string {
	return map[string]string{"gpu_uuid": c.uuid(), "pid": "4321"}[name]
}

func fail(code int, message string) {
	fmt.Println(message)
	os.Exit(code)
}
