using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Units;

namespace EcrmDsl.Allocating;

/// <summary>A fleet's policy that is an ordinary table, over a process that was made of its units.</summary>
internal abstract class TableRule(Roster roster, Mdp[] kinds, (Policy Rules, Objective Question) table)
    : FleetRule(roster, kinds)
{
    public Policy Policy => table.Rules;

    /// <summary>What the table was found for, which its file says.</summary>
    public Objective Question => table.Question;
}
