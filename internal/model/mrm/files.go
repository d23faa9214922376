package mrm

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// The explicit formats.
const (
	FormatMRMC  = "MRMC"
	FormatPRISM = "PRISM explicit"
	FormatStorm = "Storm explicit"
	FormatDRN   = "Storm DRN"
	FormatTable = "table"
	FormatUMB   = "UMB"
)

// SplitName returns a file name without its extension, and the extension in
// lower case. A final .gz or .xz belongs to neither.
func SplitName(path string) (stem, extension string) {
	path = path[:len(path)-len(packing(path))]
	extension = filepath.Ext(path)
	return path[:len(path)-len(extension)], strings.ToLower(extension)
}

// packing returns ".gz" or ".xz" if the name ends so, and else "".
func packing(path string) string {
	if extension := strings.ToLower(filepath.Ext(path)); extension == ".gz" || extension == ".xz" {
		return extension
	}
	return ""
}

// Companions are the files that belong to a .tra file. Absent ones are "".
type Companions struct {
	Labels, States string
	// Rewards has the file of rates and the file of impulses for each structure.
	Rewards [][2]string
}

// List returns the names of the files.
func (c Companions) List() []string {
	names := []string{c.Labels, c.States}
	for _, pair := range c.Rewards {
		names = append(names, pair[:]...)
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// FindCompanions looks beside a .tra file for those with its stem.
func FindCompanions(path, format string) (found Companions, err error) {
	stem, _ := SplitName(path)
	// A plain file and its packed copy count as one, and the model's own kind wins.
	packings := []string{packing(path), "", ".gz", ".xz"}
	find := func(suffixes ...string) (name string) {
		for _, suffix := range suffixes {
			other := existing(stem, suffix, packings)
			if name != "" && other != "" {
				err = fmt.Errorf("%s: both %s and %s are there, which is ambiguous; remove one", path, name, other)
			} else if other != "" {
				name = other
			}
		}
		return name
	}
	found.Labels = find(".lab")
	rates, impulses := []string{".rew", ".rewr", ".srew"}, []string{".rewi", ".trew"}
	if format == FormatStorm {
		rates, impulses = append(rates, ".state.rew"), append(impulses, ".trans.rew")
	}
	if pair := [2]string{find(rates...), find(impulses...)}; pair != [2]string{} {
		found.Rewards = append(found.Rewards, pair)
	}
	if format != FormatPRISM {
		return found, err
	}
	found.States = find(".sta")
	// model1.srew belongs to model1.tra if there is one.
	for number := 1; existing(stem, strconv.Itoa(number)+".tra", packings) == ""; number++ {
		pair := [2]string{find(strconv.Itoa(number) + ".srew"), find(strconv.Itoa(number) + ".trew")}
		if pair == [2]string{} {
			break
		}
		found.Rewards = append(found.Rewards, pair)
	}
	return found, err
}

func existing(stem, suffix string, packings []string) string {
	for _, packing := range packings {
		for _, name := range []string{stem + suffix + packing, stem + strings.ToUpper(suffix+packing)} {
			if _, err := os.Stat(name); err == nil {
				return name
			}
		}
	}
	return ""
}
