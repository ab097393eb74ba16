package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
)

// rewrite takes the request that the worker has for its Python script.
func rewrite(requestFile string) {
	var request struct {
		Relink, Convert []struct {
			Source, Target  string
			Paths, Prefixes map[string]string
		}
	}
	check(json.Unmarshal(must(os.ReadFile(requestFile)), &request))
	for _, entry := range request.Convert {
		check(os.WriteFile(entry.Target, []byte("name: converted\nmodel_config: {head_configs: {centroid: {}}}\n"), 0o666))
	}
	for _, entry := range request.Relink {
		data := must(os.ReadFile(entry.Source))
		for old, now := range entry.Paths {
			data = fmt.Appendf(data, "\nrelinked %s to %s\n", old, now)
		}
		for old, now := range entry.Prefixes {
			data = fmt.Appendf(data, "\nrelinked the prefix %s to %s\n", old, now)
		}
		check(os.MkdirAll(filepath.Dir(entry.Target), 0o777))
		check(os.WriteFile(entry.Target, data, 0o666))
	}
}
