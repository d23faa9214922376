package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/csrlcheck/csrlcheck/cmd/csrlcheck/internal/plot"
	"github.com/csrlcheck/csrlcheck/internal/app/session"
	"github.com/csrlcheck/csrlcheck/internal/app/sweep"
	"github.com/csrlcheck/csrlcheck/internal/base/job"
	"github.com/csrlcheck/csrlcheck/models/examples"
)

// flags holds what all commands share.
type flags struct {
	options   session.Options
	limits    session.Limits
	constants []string
	timeout   time.Duration
	verbose   bool
}

func (a *app) addFlags(root *cobra.Command) {
	f, o := root.PersistentFlags(), &a.options
	f.StringVar(&o.Engine, "engine", "auto", "`method` for reward bounds: "+strings.Join(session.Engines, ", "))
	f.Float64Var(&o.Epsilon, "epsilon", 0,
		"error allowed: absolute up to 1, relative above (default: 1e-6 proved, 1e-4 estimated, 1e-3 simulated)")
	f.Float64Var(&o.Relative, "relative", 0, "error allowed as a share of the value, however small that is")
	f.StringVar(&o.Explore, "explore", "auto", "`states` to build: all, likely, or auto for all where they fit")
	f.Float64Var(&o.Step, "step", 0, "fix the step d of the discretization engine")
	f.Float64Var(&o.Threshold, "threshold", 0, "fix the pruning threshold w of the paths engine")
	f.StringVar(&o.Reward, "reward", "",
		"`name` or number of the reward structure for formulas that name none (default: the first)")
	f.StringArrayVar(&a.constants, "const", nil,
		"set or sweep `constants`, as in N=4,T=0:10:100,t=1,2,5,rate=1e-6:*10:1")
	f.StringSliceVar(&o.Chosen, "prop", nil,
		"check only these `properties` of the files or of a JANI model: names, numbers or all")
	f.IntSliceVar(&o.States, "state", nil, "report these `states` instead of the initial ones")
	f.BoolVar(&o.AllStates, "all-states", false, "report every state")
	f.StringVar(&o.Initial, "initial", "",
		"start from a `distribution`: uniform, init (uniform over the initial states), or a file")
	f.BoolVar(&a.output.JSON, "json", false, "write JSON Lines")
	f.BoolVar(&a.output.CSV, "csv", false, "write CSV")
	f.StringVar(&a.output.Plot, "plot", "", "draw a sweep, dist or moments in an SVG, PNG or PDF `file`")
	a.output.Style.AddFlags(f)
	f.Func("timeout", "stop after this `time`, as in 90 or 5m", a.setTimeout)
	f.Func("max-memory", "refuse work that needs more than this `size`, as in 2G (default: most of the machine's)",
		a.setMemory)
	f.IntVar(&a.limits.Threads, "threads", 0, "threads to use (default: all cores)")
	f.Uint64Var(&o.Seed, "seed", 0, "seed of the simulation")
	f.Float64Var(&o.Confidence, "confidence", 0.99, "confidence of the simulation's intervals")
	f.Func(
		"shard",
		"run only share `I/N` of a sweep or of the suites, with I from 1 to N",
		func(text string) (err error) {
			o.Shard, err = sweep.ParseShard(text)
			return err
		},
	)
	f.BoolVar(&o.NoLumping, "no-lump", false, "do not merge equivalent states")
	f.StringVar(&o.Labels, "lab", "", "label `file` of an explicit model (default: beside it)")
	f.StringVar(&o.RewardRates, "rew", "", "`file` of reward rates (default: beside it)")
	f.StringVar(&o.Impulses, "rewi", "", "`file` of impulses (default: beside it)")
	f.BoolVarP(&a.verbose, "verbose", "v", false, "say which method each subformula used, and why")
	f.SortFlags, root.Flags().SortFlags = false, false
	root.RegisterFlagCompletionFunc("engine",
		cobra.FixedCompletions(session.Engines, cobra.ShellCompDirectiveNoFileComp))
}

func (a *app) setTimeout(text string) (err error) {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	if a.timeout, err = time.ParseDuration(text); err != nil || a.timeout <= 0 {
		return errors.New("write a positive number of seconds, or a time such as 500ms, 5m or 2h")
	}
	return nil
}

var size = regexp.MustCompile(`^([0-9.]+(?:e[0-9]+)?) *([kmgt]?)(i?)b?$`)

func (a *app) setMemory(text string) error {
	bytes := 0.0
	if match := size.FindStringSubmatch(strings.ToLower(text)); match != nil {
		bytes, _ = strconv.ParseFloat(match[1], 64)
		if match[2] != "" {
			bytes *= math.Pow(map[string]float64{"": 1000, "i": 1024}[match[3]],
				float64(1+strings.Index("kmgt", match[2])))
		}
	}
	if !(bytes >= 1 && bytes < 1<<62) {
		return errors.New("write a size such as 500M, 2G or 8GiB")
	}
	if bytes < leastLimit {
		return fmt.Errorf("the least limit that can be kept is %s, since the program itself takes %s",
			job.Bytes(leastLimit), job.Bytes(programBytes))
	}
	a.limits.MaxMemory = int64(bytes)
	return nil
}

// checkFlags checks the flags against one another.
func (a *app) checkFlags(f *pflag.FlagSet) (err error) {
	o := &a.options
	if o.Constants, err = sweep.Parse(a.constants...); err != nil {
		return fmt.Errorf("--const: %w", err)
	}
	o.Engine = strings.ToLower(o.Engine)
	for _, own := range [][2]string{{"step", "discretization"}, {"threshold", "paths"}} {
		if f.Changed(own[0]) && o.Engine == "auto" {
			o.Engine = own[1]
		} else if f.Changed(own[0]) && o.Engine != own[1] {
			return fmt.Errorf("--%s belongs to the %s engine, not to %s", own[0], own[1], o.Engine)
		}
	}
	switch {
	case f.Changed("epsilon") && !(o.Epsilon >= 1e-15 && o.Epsilon < 1):
		return fmt.Errorf("--epsilon is %g; it must be at least 1e-15, the limit of double precision, and below 1",
			o.Epsilon)
	case f.Changed("relative") && !(o.Relative >= 1e-15 && o.Relative < 1):
		return fmt.Errorf("--relative is %g; it must be at least 1e-15, the limit of double precision, and below 1",
			o.Relative)
	case o.Explore != "auto" && o.Explore != "all" && o.Explore != "likely":
		return fmt.Errorf("--explore is %s; it must be auto, all or likely", o.Explore)
	case f.Changed("step") && !(o.Step > 0 && o.Step < math.Inf(1)):
		return fmt.Errorf("--step is %g; it must be positive and finite", o.Step)
	case f.Changed("threshold") && !(o.Threshold > 0 && o.Threshold < 1):
		return fmt.Errorf("--threshold is %g; it must lie between 0 and 1", o.Threshold)
	case !(o.Confidence > 0 && o.Confidence < 1):
		return fmt.Errorf("--confidence is %g; it must lie between 0 and 1, as in 0.99", o.Confidence)
	case a.limits.Threads < 0:
		return fmt.Errorf("--threads is %d; it cannot be negative", a.limits.Threads)
	case a.output.JSON && a.output.CSV:
		return errors.New("choose one of --json and --csv")
	case o.AllStates && o.States != nil || o.Initial != "" && (o.AllStates || o.States != nil):
		return errors.New("choose one of --state, --all-states and --initial")
	}
	if _, err := o.Numeric(); err != nil {
		return err
	}
	return plot.CheckFlags(f, a.output.Plot)
}

// refuse reports flags that a command cannot honour.
func refuse(cmd *cobra.Command, what string, names ...string) error {
	for _, name := range names {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s does not apply to %s", name, what)
		}
	}
	return nil
}

// completeModel offers the examples as well as files.
func completeModel(
	_ *cobra.Command, args []string, typed string,
) (names []cobra.Completion, _ cobra.ShellCompDirective) {
	for _, example := range examples.All() {
		if name := "example:" + example.Name; len(args) == 0 && strings.HasPrefix(typed, "example:") &&
			strings.HasPrefix(name, typed) {
			names = append(names, cobra.CompletionWithDesc(name, example.Summary))
		}
	}
	return names, cobra.ShellCompDirectiveDefault
}
