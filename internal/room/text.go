package room

import (
	"reflect"
	"unicode/utf8"
)

// checkText refuses a request with a string that is not UTF-8. JSON would
// replace the odd bytes, so that different names became one.
func checkText(request any) error {
	if text, found := findNonUTF8(reflect.ValueOf(request)); found {
		return NotUTF8(text)
	}
	return nil
}

// NotUTF8 is the refusal of a name or an argument in an older encoding.
func NotUTF8(text string) error {
	return Errorf(CodeBadRequest, "%.300q is not UTF-8, so it cannot be sent as it is", text).
		WithHint("rename the file, for example with `convmv -f latin1 -t utf8`, or give it another name at the destination")
}

func findNonUTF8(v reflect.Value) (text string, found bool) {
	var parts []reflect.Value
	switch kind := v.Kind(); {
	case kind == reflect.String:
		return v.String(), !utf8.ValidString(v.String())
	case kind == reflect.Pointer, kind == reflect.Interface:
		parts = append(parts, v.Elem())
	case kind == reflect.Struct:
		for field, value := range v.Fields() {
			if (field.IsExported() || field.Anonymous) && field.Tag.Get("json") != "-" {
				parts = append(parts, value)
			}
		}
	case kind == reflect.Map, kind == reflect.Slice && v.Type().Elem().Kind() != reflect.Uint8:
		for key, value := range v.Seq2() {
			parts = append(parts, key, value)
		}
	}
	for _, part := range parts {
		if text, found := findNonUTF8(part); found {
			return text, true
		}
	}
	return "", false
}
