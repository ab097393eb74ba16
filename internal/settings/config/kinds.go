package config

import (
	"maps"
	"reflect"
	"slices"
	"strings"
)

// misfit describes the first value that is not of the kind that the type want has
// in its place. It returns an empty key if all fit.
func misfit(path string, value any, want reflect.Type) (key, problem string) {
	if got, wanted := kindOf(reflect.TypeOf(value)), kindOf(want); got != wanted {
		return path, "must be " + wanted + ", not " + got
	}
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			key, problem = misfit(path, item, want.Elem())
			if key == path {
				return "each item of " + path, problem
			} else if key != "" {
				return key, problem
			}
		}
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(value)) {
			inner, known := typeUnder(want, name)
			if !known {
				continue
			}
			key, problem = misfit(strings.TrimPrefix(path+"."+name, "."), value[name], inner)
			if key != "" {
				return key, problem
			}
		}
	}
	return "", ""
}

func typeUnder(table reflect.Type, name string) (reflect.Type, bool) {
	if table.Kind() == reflect.Map {
		return table.Elem(), true
	}
	for field := range table.Fields() {
		if field.IsExported() && strings.EqualFold(field.Tag.Get("toml"), name) {
			return field.Type, true
		}
	}
	return nil, false
}

// kindOf names a type as the writer of a TOML file knows it.
func kindOf(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "text in quotes"
	case reflect.Int, reflect.Int64:
		return "a whole number"
	case reflect.Float64:
		return "a decimal number"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "a list"
	}
	if t.PkgPath() == "time" || strings.Contains(t.PkgPath(), "go-toml") {
		return "a date or a time"
	}
	return "a table"
}
