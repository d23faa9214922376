package parser_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/csrlcheck/csrlcheck/logic"
	"github.com/csrlcheck/csrlcheck/parser"
)

// spellings pairs a formula with its printed form, worked out from docs/formulas.md.
var spellings = [][2]string{
	{`P>0.5(tt U[0,2000][0,200] done)`, `P>0.5 [ tt U[0,2000][0,200] done ]`},
	{`P{>0.5}[ tt U[0,2000][0,200] done ]`, `P>0.5 [ tt U[0,2000][0,200] done ]`},
	{`P≥0.5 [ true U<=2e3,{“energy”}<=200 „done“ ]`, `P>=0.5 [ true U^{time<=2000.0,rew{"energy"}<=200} "done" ]`},
	{`P=?[F^{time>1,time<=2,rew{2}[1,3]} a]`, `P=? [ F^{time>1,time<=2,rew{2}>=1,rew{2}<=3} a ]`},
	{`P=?[a U<=T (b)]`, `P=? [ a U[0,T] b ]`},
	{`P=?[a U<=Max (b)]`, `P=? [ a U[0,Max] b ]`},
	{`P=?[X=3 Sup]`, `P=? [ X[3,3] Sup ]`},
	{`¬a ∧ b ∨ c && d`, `!a & b | c & d`},
	{`a => b => c`, `a => b => c`},
	{`(a => b) => c`, `(a => b) => c`},
	{`!x=1 & -2^2<010`, `!x = 1 & -2 ^ 2 < 10`},
	{`(!x)=y ? 1-(2-3) : func(min,1,.5)`, `(!x) = y ? 1 - (2 - 3) : min(1, 0.5)`},
	{`S<0.1(NotEmpty ∧ sleep)`, `S<0.1 [ NotEmpty & sleep ]`},
	{`R{"a"}=?[C<=1] / R=?[I=2] + R{1}=?[S];`, `R{"a"}=? [ C<=1 ] / R=? [ I=2 ] + R{1}=? [ S ]`},
	{`P=? [ F<=2 "p" {"m"}{min} ]`, `filter(min, P=? [ F[0,2] "p" ], "m")`},
	{`LRA>0.5 [a] & Tmin=?[(F a)] < R=?[LRA] & T<5`, `S>0.5 [ a ] & T=? [ F a ] < R=? [ S ] & T < 5`},
	{`P=?[F<=5,rew{"t"}<1 n%2=0]`, `P=? [ F^{time<=5,rew{"t"}<1} mod(n, 2) = 0 ]`},
	{
		`filter(values, quantile(min r, P>0.5[F rew{1}<=r a]))`,
		`filter(printall, quantile(r, P>0.5 [ F^{rew{1}<=r} a ]))`,
	},
	{`Pmax=?[!((a U<=1 b))] + P=?[!!X a] + P=?[a]`, `P=? [ !(a U[0,1] b) ] + P=? [ X a ] + P=? [ false U a ]`},
	{`P=?[a R b]`, `P=? [ !(!a U !b) ]`},
	{`E[◇ a] | A[□ ⊤]`, `E [ F a ] | A [ G true ]`},
	{`P⩽1e−3[F[1,∞) a]`, `P<=0.001 [ F^{time>=1,time<inf} a ]`},
	{`quantile(r, P>=0.9(F[0,∞][0,r] zurück))`, `quantile(r, P>=0.9 [ F[0,inf][0,r] zurück ])`},
}

func TestFormulaSpellings(t *testing.T) {
	for _, pair := range spellings {
		for _, text := range pair {
			f, err := parser.Formula(text)
			if err != nil || f.String() != pair[1] {
				t.Errorf("%s parsed as %v, %v; want %s", text, f, err, pair[1])
			}
		}
	}
}

func TestFormulaErrors(t *testing.T) {
	for text, want := range map[string]string{
		`P=?(oops`:                          `1:9: unexpected end of input; expected ")"`,
		`P=?[F a || F b]`:                   `1:9: a conditional probability`,
		`P=?[(F a) & b]`:                    `(LTL)`,
		`F a`:                               `inside P`,
		`R=?[X a]`:                          `LTL`,
		`quantile(max r, a)`:                `turn the comparison`,
		`P=?[F G a]`:                        `1:7: the path operator G`,
		`P=?[(a U b) U c]`:                  `(LTL) are not supported`,
		`P=?[F<=1,<=2 a]`:                   `bounded twice`,
		`P=?[F{"a"}<=1,{"b"}<=2,{"b"}<3 a]`: `bounded twice`,
		`a b`:                               `1:3: unexpected "b"`,
		`"a`:                                `no closing quote`,
		`1e999`:                             `out of range`,
		`a $`:                               `1:3: unexpected character`,
		``:                                  `unexpected end of input`,
		strings.Repeat("(", 100_000):        `nesting is deeper`,
		strings.Repeat("a=>", 200_000):      `limit of 100000 operators`,
	} {
		if _, err := parser.Formula(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30s: got %.200v, want %q", text, err, want)
		}
	}
}

const properties = `const int N = 2; const double T;
label "ok" = x < N;
// a comment
"first": P=? [ F<=T // why
  "ok" ]
R=? [ S ]; "first" > 0.5
`

func TestProperties(t *testing.T) {
	file, err := parser.Properties("p.props", properties)
	if err != nil {
		t.Fatal(err)
	}
	if len(file.Constants) != 2 || file.Constants[1].Value != nil || len(file.Labels) != 1 ||
		len(file.Properties) != 3 {
		t.Fatalf("got %+v", file)
	}
	if p := file.Properties[0]; p.Name != "first" || p.Pos.Line != 4 || p.Text != `P=? [ F<=T "ok" ]` {
		t.Errorf("got %+v", p)
	}
}

func TestAMistakeCostsOnlyItsItem(t *testing.T) {
	for _, bad := range []string{
		`P=? [ G F a ];`, `P=? [ F a`, `P=? [ F "a ]`, `P=? [ F a ] $ 2`, `P=? [ F a ] 2 ]`, `const int n = ;`,
		"P=? [ F (a &\nb $ |\n  c\n]", `"name": P=? [ F a || F b ]`, `]`,
	} {
		file, err := parser.Properties("p", "S=? [ first ]\n"+bad+"\nS=? [ last ]")
		if err == nil || len(file.Mistakes) != 1 || file.Mistakes[0].Pos.Line != 2 ||
			len(file.Properties) != 2 || file.Properties[1].Text != "S=? [ last ]" {
			t.Errorf("%s: got %+v", bad, file)
		}
	}
}

const model = `GSMP const N; const double Rate = 2; formula f = x+1; global g : bool init true;
module a event e = dirac(1); x : [0..N] init 0; Module : int;
 [go] x<N --e-> 0.5:(x'=f) & (g'=false) + 0.5:true;
 [] x>0 -> (x'=0);
 [] x>0 -> (x+1) : true;
endmodule
module b = a [x=y, go=stop] endmodule
rewards "r" true : 1; [go] x=0 : uniform(1,2); [] true : 1; endrewards
system (a |[go]| b {stop<-go}) / {go} endsystem
init x=0 endinit label "l" = x=0;`

func TestProgram(t *testing.T) {
	p, err := parser.Program("m.sm", model)
	if err != nil {
		t.Fatal(err)
	}
	commands := p.Modules[0].Commands
	if p.Type != "gsmp" || commands[0].Event != "e" || len(commands[0].Branches) != 2 || commands[1].Branches[0].Weight != nil ||
		commands[2].Branches[0].Weight.String() != "x + 1" || p.Modules[1].Base != "a" || p.System.Left.Op != "|[" ||
		len(p.Rewards[0].Items) != 3 {
		t.Errorf("got %+v", p)
	}
}

func TestProgramErrors(t *testing.T) {
	for text, want := range map[string]string{
		"ctmc\nmodule m\n x : [0..1]\n [] true -> true;\nendmodule": `m.sm:4:2: unexpected "["; expected ";"`,
		"ctmc\nmodule m\n [] true (x'=1);\nendmodule":               `m.sm:3:10: unexpected "("; expected "->"`,
		"ctmc\nmodule m\n [] true -> (x'=);\nendmodule":             `m.sm:3:17: unexpected ")"`,
		"ctmc\nmodule m\n x : bool;":                                `expected "endmodule"`,
		"ctmc\nmodul m":                                             `m.sm:2:1: unexpected "modul"`,
	} {
		if _, err := parser.Program("m.sm", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func requirePlace(t *testing.T, err error) {
	var placed *logic.Error
	if err != nil && (!errors.As(err, &placed) || placed.Pos.Line < 1) {
		t.Fatalf("error without a place: %v", err)
	}
}

func FuzzFormula(f *testing.F) {
	for _, pair := range spellings {
		f.Add(pair[0])
	}
	f.Fuzz(func(t *testing.T, text string) {
		first, err := parser.Formula(text)
		if requirePlace(t, err); err != nil {
			return
		}
		// Printing drops redundant parentheses, after which a name may read as
		// an operator. Whatever does parse again must print the same.
		if second, err := parser.Formula(first.String()); err == nil && second.String() != first.String() {
			t.Fatalf("%q prints as %q, then as %q", text, first, second)
		}
	})
}

func FuzzProperties(f *testing.F) {
	f.Add(properties)
	f.Fuzz(func(t *testing.T, text string) {
		_, err := parser.Properties("p", text)
		requirePlace(t, err)
	})
}

func FuzzProgram(f *testing.F) {
	f.Add(model)
	f.Fuzz(func(t *testing.T, text string) {
		_, err := parser.Program("m", text)
		requirePlace(t, err)
	})
}
