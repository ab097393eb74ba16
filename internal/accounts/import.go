package accounts

import (
	"cmp"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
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
	records, err := readRecords(strings.TrimSpace(text))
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

func readRecords(text string) (records []map[string]any, err error) {
	if strings.HasPrefix(text, "[") {
		err = json.Unmarshal([]byte(text), &records)
		return records, err
	}
	if !strings.HasPrefix(text, "{") {
		return readCSV(text)
	}
	lines := json.NewDecoder(strings.NewReader(text))
	for lines.More() {
		var record map[string]any
		if err := lines.Decode(&record); err != nil {
			return nil, err
		}
		records = append(records, record)
	}
	return records, nil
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
	rows, err := reader.ReadAll()
	rows = slices.DeleteFunc(rows, isBlank)
	for i := 1; i < len(rows); i++ {
		header, row := rows[0], rows[i]
		if len(row) > len(header) && !isBlank(row[len(header):]) {
			return nil, fmt.Errorf("user number %d has %d fields, but the header, which must come first, has %d", i, len(row), len(header))
		}
		record := map[string]any{}
		for column := range min(len(header), len(row)) {
			record[header[column]] = row[column]
		}
		records = append(records, record)
	}
	return records, err
}

func isBlank(cells []string) bool { return strings.TrimSpace(strings.Join(cells, "")) == "" }

var (
	sha256Pattern = lazyPattern(`^[0-9a-fA-F]{64}$`)
	bcryptPattern = lazyPattern(`^\$2[aby]\$(0[4-9]|1[0-4])\$[./A-Za-z0-9]{53}$`)
)

func readAccount(record map[string]any) (account store.Account, err error) {
	fields := map[string]string{}
	for name, value := range record {
		text, _ := value.(string)
		fields[strings.NewReplacer("_", "", " ", "").Replace(strings.ToLower(name))] = strings.TrimSpace(text)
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
