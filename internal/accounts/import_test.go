package accounts

import (
	"strings"
	"testing"
)

func TestAFaultInTheUsersFileIsNamed(t *testing.T) {
	const user = `{"username":"a","hash":"` + oldHash + `"}`
	for text, want := range map[string]string{
		user + "}\n" + user:     "line 1: it is not valid JSON",
		user + "\n]\n" + user:   "line 2: it is not valid JSON",
		"\n[\n" + user + ",\n]": "line 4: it is not valid JSON",
		"[\n" + user:            "line 2: it is not valid JSON",
		"[1]":                   "line 1: each user must be an object",
		"Our users,\nusername,hash\na," + oldHash:          "remove any title",
		"// users\n" + user:                                "remove any title",
		"username,hash,User Name\na," + oldHash + ",b":     "two columns are named username",
		"username,hash,displayName\na," + oldHash + ",b,c": "user number 1 has 4 fields",
	} {
		if _, err := parseUsers(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestNamesThatAnExportHasChanged(t *testing.T) {
	for _, text := range []string{
		`{"username":20260115000000001,"displayName":42,"hash":"` + oldHash + `"}`,
		"username,Display\u00a0Name,hash,,\n20260115000000001,42," + oldHash + ",,",
	} {
		users, err := parseUsers(text)
		must(t, err)
		equal(t, "username", users[0].Username, "20260115000000001")
		equal(t, "display name", users[0].DisplayName, "42")
	}
}
