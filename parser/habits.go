package parser

import (
	"regexp"
	"sync"
)

// A habit is a spelling from another language, or from speech, that the grammar
// refuses. It is known by the text on both sides of the token that was refused.
type habit struct {
	// pattern has the mark ‸ at the place of that token.
	pattern *regexp.Regexp
	// advice may use the pattern's groups.
	advice string
}

// habits lists the more particular ones first.
var habits = sync.OnceValue(func() (list []habit) {
	const (
		operator = `\b([PS]|R(?:\s*\{[^}]*\})?)\s*`
		name     = `"?([\pL_][\pL\pN_]*)"?`
	)
	for _, h := range [][2]string{
		{operator + `(?:=|\?|\?\s*=)?\s*‸[\[(]`, `write $1=? [ ... ] to ask for the value, or compare it, as in $1>=0.9 [ ... ]`},
		{operator + `‸\?|` + operator + `\?\s*‸=`, `write $1$2=? [ ... ] to ask for the value`},
		{operator + `=\s*[\d.]+\s*‸[\[(]`, `write $1=? to ask for the value, or compare it by one of < <= > >=`},
		{`\b(?:(?i:p|pr|prob)|s|r)\s*=\s*‸\?`, `the operators are the capitals P, S and R`},
		{`\d\s*%\s*‸\[`, `write a probability as a fraction of 1, such as 0.99`},
		{`=\s*‸=`, `write = to compare, not ==`},
		{`<‸>`, `write != for "differs from"`},
		{`=‸<`, `write <= for "at most"`},
		{operator + `=>\s*[\d.]+\s*‸[\[(]`, `write >= for "at least"; => is an implication`},
		{`‸(?i:and)\b`, `write & for "and"`},
		{`‸(?i:or)\b`, `write | for "or"`},
		{`‸(?i:xor)\b`, `write != for "xor"`},
		{`‸(?i:implies)\b`, `write => for "implies"`},
		{`‸(?i:iff)\b`, `write <=> for "iff"`},
		{`\b(?i:not)\s*‸[\pL"(]|‸(?i:not)\b|‸~`, `write ! for "not"`},
		{`‸(?i:until)\b`, `write U for "until"`},
		{`[\[(]\s*(?i:eventually|finally)\b[^\]]*‸`, `write F for "eventually"`},
		{`[\[(]\s*(?i:always|globally)\b[^\]]*‸`, `write G for "always"`},
		{`[\[(]\s*(?i:next)\b[^\]]*‸`, `write X for "next"`},
		{`,\s*‸` + name + `\s*([<>]=?)`, `a reward bound is written {"$1"}$2...`},
		{`\b[FUGW]\s+` + name + `\s*([<>]=?)\s*[\d.]+\s+‸[\pL"(!]`, `a reward bound is written {"$1"}$2...`},
	} {
		list = append(list, habit{regexp.MustCompile(h[0]), h[1]})
	}
	return list
})

// likelyMeaning returns advice on a token that was refused at an offset in a text, or "".
func likelyMeaning(text string, offset int) string {
	const reach = 60 // bytes on each side, which hold any habit
	offset = min(offset, len(text))
	around := text[max(offset-reach, 0):offset] + "‸" + text[offset:min(offset+reach, len(text))]
	for _, h := range habits() {
		if match := h.pattern.FindStringSubmatchIndex(around); match != nil {
			return string(h.pattern.ExpandString(nil, h.advice, around, match))
		}
	}
	return ""
}
