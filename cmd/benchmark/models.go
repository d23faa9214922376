package main

import (
	"cmp"
	"embed"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/csrlcheck/csrlcheck/models/examples"
)

//go:embed models
var ownModels embed.FS

// writeOwnModels puts the project's own models where the peers can read them.
func writeOwnModels(dir string) error {
	files, err := fs.Sub(ownModels, "models")
	if err != nil {
		return err
	}
	service, err := examples.Find("service")
	if err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(dir, "service.sm"), []byte(service.Model), 0o666); err != nil {
		return err
	}
	if err := writePatrols(dir); err != nil {
		return err
	}
	return os.CopyFS(dir, files)
}

// A folder gives the path of each public model, by its name.
type folder map[string]string

// listFolder finds the files at any depth below a path.
func listFolder(root string) (folder, error) {
	root, err := filepath.Abs(root)
	if err != nil {
		return nil, err
	}
	f := folder{}
	return f, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && f[entry.Name()] == "" {
			f[entry.Name()] = path
		}
		return err
	})
}

// find returns the name itself if there is no such file, so that only its rows fail.
func (f folder) find(name string) string { return cmp.Or(f[name], name) }
