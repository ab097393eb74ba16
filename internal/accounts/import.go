package accounts

import (
	"cmp"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/sleap-rtc/sleap-rtc/internal/accounts/store"
	"github.com/sleap-rtc/sleap-rtc/internal/fault"
)

// ImportUsers adds the accounts in text, which is a JSON array, JSON Lines or CSV
// with a header, and returns their number. It adds all or none.
func ImportUsers(ctx context.Context, database, text string) (int, error) {
	accounts, err := parseUsers(text)
	if err != nil {
		return 0, fault.New(fault.Usage, "no user was imported: %w", err).
			Hint("give JSON or CSV with the fields username, passwordHash and, if you like, displayName and id")
	}
	db, err := store.Open(ctx, database)
	if err != nil {
		return 0, err
	}
	defer func() { _ = db.Close() }()
	if err := db.AddUsers(ctx, accounts...); errors.Is(err, store.ErrTaken) {
		return 0, fault.New(fault.Failed, "no user was imported: %w", err).Hint("take that user out of the file and import it again")
	} else if err != nil {
		return 0, err
	}
	return len(accounts), nil
}

func parseUsers(text string) ([]store.Account, error) {
	records, err := readRecords(text)
	if err != nil {
		return nil, err
	}
	if len(records) == 0 || len(records) > maxImport {
		return nil, fmt.Errorf("the file must hold 1 to %d users", maxImport)
	}
	accounts := make([]store.Account, len(records))
	for i, record := range records {
		accounts[i], err = readAccount(record)
		if err != nil {
			return nil, fmt.Errorf("user number %d: %w", i+1, err)
		}
	}
	return accounts, nil
}

func readRecords(text string) ([]map[string]any, error) {
	start := strings.TrimSpace(text)
	if strings.HasPrefix(start, "[") || strings.HasPrefix(start, "{") {
		return readJSON(text, start[0] == '[')
	}
	return readCSV(start)
}

// readJSON reads arrays of records, or else single records, up to the end of the text.
func readJSON(text string, inArrays bool) (records []map[string]any, err error) {
	values := json.NewDecoder(strings.NewReader(text))
	values.UseNumber()
	for {
		rest := strings.TrimLeft(text[values.InputOffset():], " \t\r\n")
		if rest == "" {
			return records, nil
		}
		more := make([]map[string]any, 1)
		if inArrays {
			err = values.Decode(&more)
		} else {
			err = values.Decode(&more[0])
		}
		if err != nil {
			return nil, jsonFault(text, len(text)-len(rest))
		}
		records = append(records, more...)
	}
}

// jsonFault says what is wrong with the value that starts at an offset.
func jsonFault(text string, at int) error {
	problem := "each user must be an object, in { }"
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text[at:]), new(any))); ok {
		at += max(int(syntax.Offset)-1, 0)
		problem = "it is not valid JSON: " + syntax.Error()
	}
	return fmt.Errorf("line %d: %s", 1+strings.Count(text[:at], "\n"), problem)
}

// separatorLine is how Excel says, above the header, what stands between the fields.
var separatorLine = lazyPattern(`^"?(?i:sep)=([,;|\t])"?[,;\t ]*\r?\n`)

func readCSV(text string) (records []map[string]any, err error) {
	// Spreadsheets pick the separator by locale.
	separator := ','
	if match := separatorLine().FindStringSubmatch(text); match != nil {
		separator = rune(match[1][0])
		text = text[len(match[0]):]
	} else if at := strings.IndexAny(text, ",;\t"); at >= 0 {
		separator = rune(text[at])
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma = separator
	reader.FieldsPerRecord = -1
	var header []string
	for {
		row, err := reader.Read()
		switch {
		case errors.Is(err, io.EOF):
			return records, nil
		case err != nil:
			return nil, err
		case isBlank(row):
			continue
		case header == nil:
			header = row
			if err := checkHeader(header); err != nil {
				return nil, err
			}
			continue
		case len(row) > len(header) && !isBlank(row[len(header):]):
			return nil, fmt.Errorf("user number %d has %d fields, but the header has %d", len(records)+1, len(row), len(header))
		}
		record := map[string]any{}
		for column := range min(len(header), len(row)) {
			record[header[column]] = row[column]
		}
		records = append(records, record)
	}
}

// fieldNames are those that [readAccount] reads.
var fieldNames = []string{"username", "displayname", "id", "passwordhash", "sha256", "hash"}

// fieldName drops the case, spaces and underscores of a column's name.
func fieldName(column string) string {
	return strings.ToLower(strings.Join(strings.Fields(strings.ReplaceAll(column, "_", "")), ""))
}

func checkHeader(header []string) error {
	seen := map[string]bool{}
	for _, column := range header {
		name := fieldName(column)
		if seen[name] && slices.Contains(fieldNames, name) {
			return fmt.Errorf("two columns are named %s; remove one", name)
		}
		seen[name] = true
	}
	if !seen["username"] {
		return errors.New("the first row has no column named username; remove any title or comment above the header")
	}
	return nil
}

func isBlank(cells []string) bool { return strings.TrimSpace(strings.Join(cells, "")) == "" }

var (
	sha256Pattern = lazyPattern(`^[0-9a-fA-F]{64}$`)
	bcryptPattern = lazyPattern(`^\$2[aby]\$(0[4-9]|1[0-4])\$[./A-Za-z0-9]{53}$`)
)

func readAccount(record map[string]any) (account store.Account, err error) {
	fields := map[string]string{}
	for name, value := range record {
		switch value.(type) {
		case string, json.Number:
			fields[fieldName(name)] = strings.TrimSpace(fmt.Sprint(value))
		}
	}
	account.User, err = newUser(fields["username"], fields["displayname"])
	if err != nil {
		return account, err
	}
	if id, err := uuid.Parse(fields["id"]); err == nil {
		account.ID = id.String()
	}
	account.Hash = cmp.Or(fields["passwordhash"], fields["sha256"], fields["hash"])
	switch {
	case sha256Pattern().MatchString(account.Hash):
		account.Hash = strings.ToLower(account.Hash)
	case !bcryptPattern().MatchString(account.Hash):
		return account, errors.New("passwordHash is neither 64 hex digits of SHA-256 nor a bcrypt hash of cost 4 to 14")
	}
	return account, nil
}
