package explicit

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// A role is what a companion file holds.
type role int

const (
	holdsLabels role = iota
	holdsValuations
	holdsRates
	holdsImpulses
)

// roles has the extensions of companions, and likely mistakes for them.
var roles = map[string]role{
	"lab": holdsLabels, "labs": holdsLabels, "label": holdsLabels, "labels": holdsLabels,
	"sta": holdsValuations, "states": holdsValuations,
	"rew": holdsRates, "rewr": holdsRates, "srew": holdsRates, "rews": holdsRates,
	"reward": holdsRates, "rewards": holdsRates,
	"rewi": holdsImpulses, "trew": holdsImpulses, "irew": holdsImpulses, "trans": holdsImpulses,
}

// afterStem matches what may follow the model's stem in a stray's name: the
// number of a reward structure or of a downloaded copy, and then extensions.
var afterStem = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(\d*)(?: ?\(\d+\))? *[._-](.+)$`) })

// warnOfStrays points out files beside the model that look like companions and
// were not read, such as model.rewi.txt. A spare copy of one that was read gets no warning.
func (r *reader) warnOfStrays(path string) {
	folder, own := filepath.Split(path)
	entries, _ := os.ReadDir(filepath.Join(folder, "."))
	stem := strings.ToLower(own)
	if at := strings.LastIndex(stem, ".tra"); at > 0 {
		stem = stem[:at]
	} else {
		stem = strings.TrimSuffix(stem, filepath.Ext(stem))
	}
	// The companions of another model, such as model2.tra or model-old.tra, are its own.
	others := map[string]bool{}
	for _, entry := range entries {
		if other, _, ok := strings.Cut(strings.ToLower(entry.Name()), ".tra"); ok && other != stem {
			others[other] = true
		}
	}
	for _, entry := range entries {
		name := strings.ToLower(entry.Name())
		rest, ok := strings.CutPrefix(name, stem)
		match := afterStem().FindStringSubmatch(rest)
		if !ok || match == nil || entry.IsDir() || entry.Name() == own || belongsTo(others, name) {
			continue
		}
		if r.isStray(folder+entry.Name(), match[1] != "", strings.Split(match[2], ".")) {
			r.job.Warnf("%s looks like a part of the model, but was not read; rename it, or name it with "+
				"Options.Labels, Options.RewardRates or Options.Impulses", folder+entry.Name())
		}
	}
}

// belongsTo reports whether a file's name starts with one of the stems, then perhaps a number, then a dot.
func belongsTo(stems map[string]bool, name string) bool {
	for end, c := range name {
		if c == '.' && (stems[name[:end]] || stems[strings.TrimRight(name[:end], "0123456789")]) {
			return true
		}
	}
	return false
}

func (r *reader) isStray(path string, numbered bool, extensions []string) bool {
	at := slices.IndexFunc(extensions, func(extension string) bool {
		_, ok := roles[extension]
		return ok
	})
	if at < 0 {
		return false
	}
	kind := roles[extensions[at]]
	if !numbered {
		return len(r.read[kind]) == 0
	}
	plain := strings.TrimSuffix(path, ".gz")
	wasRead := func(read string) bool { return strings.HasPrefix(plain, strings.TrimSuffix(read, ".gz")) }
	return kind >= holdsRates && !slices.ContainsFunc(r.read[kind], wasRead)
}
