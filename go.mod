module github.com/csrlcheck/csrlcheck

go 1.26.0

require (
	github.com/alecthomas/participle/v2 v2.1.4
	github.com/pbnjay/memory v0.0.0-20210728143218-7b4eea64cf58
	golang.org/x/sync v0.25.0
	golang.org/x/sys v0.51.0
	golang.org/x/text v0.23.0
	gonum.org/v1/gonum v0.17.0
)
