package suite

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/app/property"
	"github.com/csrlcheck/csrlcheck/internal/base/textio"
)

// find lists the suites that some files and folders stand for, in a fixed order.
func find(paths []string) ([]string, error) {
	var suites []string
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, textio.Plain(path, err)
		} else if !info.IsDir() {
			suites = append(suites, path)
			continue
		}
		before, root := len(suites), path+string(filepath.Separator)
		err = filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
			switch hidden := err == nil && name != root && strings.HasPrefix(entry.Name(), "."); {
			case hidden && entry.IsDir():
				return fs.SkipDir
			case err == nil && !hidden && !entry.IsDir() && property.IsFile(name):
				suites = append(suites, name)
			}
			return err
		})
		if err != nil {
			return nil, err
		} else if len(suites) == before {
			return nil, fmt.Errorf("%s: this folder has no .props, .csl or .csrl files", path)
		}
	}
	seen := map[string]bool{}
	return slices.DeleteFunc(suites, func(path string) bool {
		again := seen[filepath.Clean(path)]
		seen[filepath.Clean(path)] = true
		return again
	}), nil
}

// modelOf returns the model that a suite names, else the longest leading part of its name that is a file.
func modelOf(suite, named string) (string, error) {
	if strings.HasPrefix(named, "example:") || filepath.IsAbs(named) {
		return named, nil
	} else if named != "" {
		return filepath.Join(filepath.Dir(suite), strings.ReplaceAll(named, `\`, "/")), nil
	}
	for path := suite; filepath.Ext(path) != ""; {
		path = strings.TrimSuffix(path, filepath.Ext(path))
		for _, candidate := range []string{path, path + ".gz"} {
			if info, err := os.Stat(candidate); err == nil && !info.IsDir() && !property.IsFile(candidate) {
				return candidate, nil
			}
		}
	}
	return "", fmt.Errorf(
		"%s: no model found; add a line // MODEL: path, or name the suite after its model, as in queue.sm.props", suite)
}
