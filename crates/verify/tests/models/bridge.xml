<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>
<nta>
  <declaration>// Four walkers cross a bridge at night, two at most at a time, and never without their one torch.
const int MINUTES[4] = { 1, 2, 5, 10 };
typedef int[0,3] walker_t;
bool across[walker_t];
clock elapsed;</declaration>
  <template>
    <name>Torch</name>
    <declaration>clock x;
bool side;
int[0,10] pace;

void carry(walker_t first, walker_t second) {
  pace = MINUTES[first] &gt;? MINUTES[second];
  side = !side;
  across[first] = across[second] = side;
}</declaration>
    <location id="Torch_Resting" x="0" y="0">
      <name x="-68" y="-10">Resting</name>
    </location>
    <location id="Torch_Carried" x="374" y="0">
      <name x="394" y="-17">Carried</name>
      <label kind="invariant" x="394" y="0">x &lt;= pace</label>
    </location>
    <init ref="Torch_Resting"/>
    <transition>
      <source ref="Torch_Resting"/>
      <target ref="Torch_Carried"/>
      <label kind="select" x="56" y="-108">a : walker_t, b : walker_t</label>
      <label kind="guard" x="56" y="-91">a &lt;= b &amp;&amp; across[a] == side &amp;&amp; across[b] == side</label>
      <label kind="assignment" x="56" y="-74">carry(a, b), x = 0</label>
      <nail x="51" y="-51"/>
      <nail x="323" y="-51"/>
    </transition>
    <transition>
      <source ref="Torch_Carried"/>
      <target ref="Torch_Resting"/>
      <label kind="guard" x="153" y="56">x == pace</label>
      <nail x="323" y="51"/>
      <nail x="51" y="51"/>
    </transition>
  </template>
  <system>system Torch;</system>
  <queries>
    <query>
      <formula>E&lt;&gt; Torch.Resting &amp;&amp; elapsed &lt;= 17 &amp;&amp; forall (w : walker_t) across[w]</formula>
      <comment>All can be across in 17 minutes.</comment>
    </query>
    <query>
      <formula>A[] Torch.Resting &amp;&amp; (forall (w : walker_t) across[w]) imply elapsed &gt;= 17</formula>
      <comment>It cannot be done faster.</comment>
    </query>
  </queries>
</nta>
