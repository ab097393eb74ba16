package files

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/sleap-rtc/sleap-rtc/internal/room"
)

// textEncoding is how a shared file is saved. Peers always see UTF-8, and an
// edit is saved as the file was. The zero value is UTF-8, taken byte for byte.
type textEncoding struct{ utf16 encoding.Encoding }

func encodingOf(data []byte) textEncoding {
	switch {
	case len(data)%2 != 0:
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return textEncoding{unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM)}
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return textEncoding{unicode.UTF16(unicode.BigEndian, unicode.ExpectBOM)}
	}
	return textEncoding{}
}

// decode leaves as it is what would not be saved again with the same bytes, so
// that checkText refuses it.
func (e textEncoding) decode(data []byte) string {
	if e.utf16 != nil {
		if text, err := e.utf16.NewDecoder().Bytes(data); err == nil && bytes.Equal(e.encode(string(text)), data) {
			return string(text)
		}
	}
	return string(data)
}

func (e textEncoding) encode(text string) []byte {
	if e.utf16 == nil {
		return []byte(text)
	}
	data, _ := e.utf16.NewEncoder().Bytes([]byte(text)) // UTF-16 has every character.
	return data
}

// Text returns a file as UTF-8 with its line ends as they are, if it can be shared.
func Text(name string, data []byte) (string, error) {
	text := encodingOf(data).decode(data)
	return text, checkText(name, text)
}

func checkText(name, content string) error {
	switch {
	case len(content) > maxShared:
		return errTooLargeToShare(name)
	case !utf8.ValidString(content) || strings.ContainsRune(content, 0):
		return room.Errorf(room.CodeBadRequest, "%s is not UTF-8 or UTF-16 text", name).WithHint("use get and put")
	}
	return nil
}

func errTooLargeToShare(name string) error {
	return room.Errorf(room.CodeTooLarge, "%s is larger than a shared file's %d bytes", name, maxShared).WithHint("use get and put")
}
