package property

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/csrlcheck/csrlcheck/internal/base/suggest"
)

// mostListed is the number of names that an error still lists.
const mostListed = 20

// Choose keeps the properties of files that have the given names, in the order of
// the names, and then the formulas that were typed. A number counts from 1, and "all" keeps every one.
func Choose(list []Property, names []string) ([]Property, error) {
	var filed, typed, chosen []Property
	for _, p := range list {
		if p.typed {
			typed = append(typed, p)
		} else if !p.Declaration {
			filed = append(filed, p)
		}
	}
	if len(filed) == 0 {
		return nil, errors.New(
			"there are no properties to choose from; name a property file, or a JANI model that has some")
	}
	for _, name := range names {
		matching := Matching(filed, name)
		if len(matching) == 0 {
			return nil, unknown(name, filed)
		}
		for _, i := range matching {
			chosen = append(chosen, filed[i])
		}
	}
	return append(chosen, typed...), nil
}

// Matching returns the places of the properties that a name, a number or "all" stands for.
func Matching(list []Property, name string) []int {
	var named, all []int
	for i, p := range list {
		if p.Declaration {
			continue
		}
		all = append(all, i)
		if p.Name == name && name != "" {
			named = append(named, i)
		}
	}
	number, _ := strconv.Atoi(name)
	switch {
	case named != nil:
		return named
	case name == "all":
		return all
	case 1 <= number && number <= len(all):
		return all[number-1 : number]
	}
	return nil
}

func unknown(name string, list []Property) error {
	var names []string
	for i, p := range list {
		names = append(names, cmp.Or(p.Name, strconv.Itoa(i+1)))
	}
	shown := slices.Clone(names[:min(len(names), mostListed)])
	if len(names) > mostListed {
		shown = append(shown, "...")
	}
	return fmt.Errorf("there is no property %s%s; there are: %s", name, suggest.Hint(name, names),
		strings.Join(shown, ", "))
}
