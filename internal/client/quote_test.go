package client

import "testing"

func TestAWordIsQuotedForCmdAndPowerShell(t *testing.T) {
	for word, want := range map[string]string{
		`D:\data\a.yaml`: `D:\data\a.yaml`,
		"":               `""`,
		"the lab's room": `"the lab's room"`,
		"@lab,a&b":       `"@lab,a&b"`,
		`a"&b`:           `"a""&b"`,
		"$(a)`”":         "\"`$(a)```”\"",
	} {
		if got := quoteForWindows(word); got != want {
			t.Errorf("%s is quoted as %s, want %s", word, got, want)
		}
	}
}
