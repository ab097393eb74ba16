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
		Export []struct {
			Source string
			Files  []struct{ Target, Copy string }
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
	for _, entry := range request.Export {
		if settings(nil).text("fail", "") == "export" {
			raise("ValueError", "the stand-in was told not to export")
		}
		for _, file := range entry.Files {
			check(os.WriteFile(file.Target, []byte("exported from "+filepath.Base(entry.Source)+"\n"), 0o666))
			if file.Copy != "" {
				check(os.MkdirAll(filepath.Dir(file.Copy), 0o777))
				check(os.WriteFile(file.Copy, []byte("exported for the client\n"), 0o666))
			}
		}
	}
}
