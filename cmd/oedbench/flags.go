package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// topics are the headings of the help, in their order. A flag without a topic stands under the first.
var topics = [][2]string{
	{"", "Flags"}, {"views", "The design"}, {"search", "The search"}, {"placing", "The search"}, {"selecting", "The search"},
	{"sinogram", "The sinogram"}, {"counts", "Raw counts and beam hardening"}, {"images", "The images"}, {"part", "The part and its copies"}, {"inspection", "Inspection"}, {"scanner", "The scanner"}, {"simulation", "The simulated scan"},
	{"photons", "Attenuation and photons"}, {"reconstruction", "The reconstruction"}, {"risk", "The risk"}, {"model", "Your own model and constraints"}, {"resources", "Resources"},
}

// addOptions makes a flag of each of a study's settings.
func addOptions(cmd *cobra.Command, options option.List) {
	cmd.Flags().SortFlags = false
	for _, o := range options {
		flag := cmd.Flags().VarPF(o, o.Name, "", o.Help)
		flag.Annotations = map[string][]string{"topic": {o.Topic}}
		if o.Type() == "bool" {
			flag.NoOptDefVal = "true"
		}
	}
}

// showFirst moves the flags that most people need to the top of the help, in this order.
func showFirst(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		delete(cmd.Flags().Lookup(name).Annotations, "topic")
	}
	cmd.Annotations = map[string]string{"first": strings.Join(names, " ")}
}

// flagsByTopic is the part of the help that lists a command's own flags.
func flagsByTopic(cmd *cobra.Command) string {
	var headings []string
	groups := map[string]*pflag.FlagSet{}
	for _, topic := range topics {
		if groups[topic[1]] == nil {
			headings = append(headings, topic[1])
			groups[topic[1]] = &pflag.FlagSet{}
		}
	}
	add := func(flag *pflag.Flag) {
		name := strings.Join(flag.Annotations["topic"], "")
		i := slices.IndexFunc(topics, func(topic [2]string) bool { return topic[0] == name })
		if group := groups[topics[i][1]]; group.Lookup(flag.Name) == nil {
			group.AddFlag(flag)
		}
	}
	for name := range strings.FieldsSeq(cmd.Annotations["first"]) {
		add(cmd.Flags().Lookup(name))
	}
	cmd.LocalFlags().VisitAll(add)
	var parts []string
	for _, heading := range headings {
		if groups[heading].HasFlags() {
			parts = append(parts, heading+":\n"+groups[heading].FlagUsagesWrapped(110))
		}
	}
	return strings.Join(parts, "\n")
}

// groupFlagsInHelp makes cobra's help use flagsByTopic.
func groupFlagsInHelp(root *cobra.Command) {
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), "Flags:\n{{.LocalFlags.FlagUsages", "{{flagsByTopic .", 1))
}

func init() { cobra.AddTemplateFunc("flagsByTopic", flagsByTopic) }

// settings completes what a command's flags have set, and puts the memory budget in force.
func (c *console) settings(cmd *cobra.Command, s study.Settings) (study.Settings, error) {
	cmd.Flags().Visit(func(flag *pflag.Flag) { s.Given = append(s.Given, flag.Name) })
	s.Notice = func(line string) { c.queueNotice("%s", line) }
	s.Memory = cmp.Or(s.Memory, fmt.Sprint(c.availableMemory()))
	budget, err := memory.Budget(s.Memory)
	if err == nil {
		memory.Limit(budget)
	}
	return s, err
}

// sharedSettings is settings, for a command whose images the ranks share.
func (c *console) sharedSettings(cmd *cobra.Command, s study.Settings) (study.Settings, error) {
	s.Ranks, s.Workers = c.team.Reducer, c.limitThreads(s.Workers)
	return c.settings(cmd, s)
}

// requirePositive checks those of a command's own flags that were given. Their zero means "not given" further on.
func requirePositive(set *pflag.FlagSet, names ...string) (err error) {
	for _, name := range names {
		if set.Changed(name) {
			err = cmp.Or(err, option.RequirePositive(name, set.Lookup(name).Value.String()))
		}
	}
	return err
}
