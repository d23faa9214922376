package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// checkQuoting explains a formula that still has its opening single quote.
// Windows' cmd keeps those quotes, splits at the spaces inside them, and drops any double quotes.
func checkQuoting(arguments []string) error {
	first := slices.IndexFunc(arguments, func(argument string) bool {
		if !strings.HasPrefix(argument, "'") {
			return false
		}
		_, err := os.Stat(argument)
		return err != nil
	})
	if first < 0 {
		return nil
	}
	formula, _, closed := strings.Cut(strings.Join(arguments[first:], " ")[1:], "'")
	if !closed {
		formula += "..." // cmd took a <, >, & or | for its own
	}
	return fmt.Errorf(`a formula arrived with its single quote: Windows' cmd does not take ' as quoting,
and splits at spaces.
Use double quotes, with \" for those inside, as in "P=? [ F \"done\" ]". Here:
  "%s"`, strings.ReplaceAll(formula, `"`, `\"`))
}
