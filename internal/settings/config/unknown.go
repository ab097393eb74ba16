package config

import (
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/sleap-rtc/sleap-rtc/internal/nearest"
)

// pythonKeys are read by the Python tool alone, which shares the file.
var pythonKeys = []string{"signaling_http", "default"}

// unknownKey has no value, as that may be a secret.
type unknownKey struct {
	path  string
	meant string
}

func (k unknownKey) String() string {
	if k.meant != "" {
		return fmt.Sprintf("%.60q is ignored; did you mean %s?", k.path, k.meant)
	}
	return fmt.Sprintf("%.60q is ignored; if it is one of a command's flags, give it on the command line", k.path)
}

// unknownKeys lists the keys that the type want has no place for. The value must fit that type.
func unknownKeys(prefix string, value any, want reflect.Type) (unknown []unknownKey) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			unknown = append(unknown, unknownKeys(prefix, item, want.Elem())...)
		}
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(value)) {
			if inner, known := typeUnder(want, name); known {
				unknown = append(unknown, unknownKeys(prefix+name+".", value[name], inner)...)
			} else if !slices.Contains(pythonKeys, name) {
				unknown = append(unknown, unknownKey{path: prefix + name, meant: meantKey(name)})
			}
		}
	}
	return slices.Compact(unknown)
}

// meantKey looks in every table, as a key is often put into the wrong one.
func meantKey(name string) string {
	paths := map[string]string{}
	addKeys(paths, "", reflect.TypeFor[document]())
	return paths[nearest.Word(name, slices.Sorted(maps.Keys(paths)))]
}

func addKeys(paths map[string]string, prefix string, t reflect.Type) {
	if t.Kind() == reflect.Map {
		addKeys(paths, prefix+"production.", t.Elem())
	}
	if t.Kind() == reflect.Slice {
		addKeys(paths, prefix, t.Elem())
	}
	if t.Kind() != reflect.Struct {
		return
	}
	for field := range t.Fields() {
		name := field.Tag.Get("toml")
		if name == "" {
			continue
		}
		if paths[name] == "" {
			paths[name] = prefix + name
		}
		addKeys(paths, prefix+name+".", field.Type)
	}
}
