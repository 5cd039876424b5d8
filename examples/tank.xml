<?xml version="1.0" encoding="UTF-8"?>
<!-- Overfill protection in the Open-PSA Model Exchange Format. The values are illustrative stand-ins, not field data. -->
<opsa-mef name="Tank">
  <define-fault-tree name="Overfill">
    <define-gate name="Overflow">
      <label>Tank overflows</label>
      <and>
        <basic-event name="Controller"/>
        <gate name="NoShutoff"/>
      </and>
    </define-gate>
    <define-gate name="NoShutoff">
      <label>Inflow is not shut off</label>
      <or>
        <gate name="NoSignal"/>
        <and>
          <basic-event name="Valve"/>
          <basic-event name="Operator"/>
        </and>
      </or>
    </define-gate>
    <define-gate name="NoSignal">
      <label>High level is not detected</label>
      <atleast min="2">
        <basic-event name="Switch1"/>
        <basic-event name="Switch2"/>
        <basic-event name="Switch3"/>
      </atleast>
    </define-gate>
  </define-fault-tree>
  <define-CCF-group name="Switches" model="beta-factor">
    <members>
      <basic-event name="Switch1"/>
      <basic-event name="Switch2"/>
      <basic-event name="Switch3"/>
    </members>
    <distribution><float value="0.02"/></distribution>
    <factor level="3"><float value="0.1"/></factor>
  </define-CCF-group>
  <model-data>
    <define-parameter name="controller_rate"><float value="1e-5"/></define-parameter>
    <define-basic-event name="Controller">
      <label>Level controller fails within a year</label>
      <exponential>
        <parameter name="controller_rate"/>
        <float value="8760"/>
      </exponential>
    </define-basic-event>
    <define-basic-event name="Valve">
      <label>Shut-off valve sticks open</label>
      <float value="0.01"/>
    </define-basic-event>
    <define-basic-event name="Operator">
      <label>Operator does not stop the pump</label>
      <float value="0.1"/>
    </define-basic-event>
  </model-data>
</opsa-mef>
