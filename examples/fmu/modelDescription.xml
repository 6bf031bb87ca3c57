<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Patient" guid="hybridge-example-patient"
    description="Bergman's minimal model of glycemia, with two pumps and a gut" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="Patient" canGetAndSetFMUstate="true" completedIntegratorStepNotNeeded="true"
      canNotUseMemoryManagementFunctions="true"/>
  <UnitDefinitions>
    <Unit name="mg/dl"/><Unit name="1/min"/><Unit name="mU/l"/><Unit name="mg"/>
    <Unit name="mU/min"/><Unit name="mg/min"/><Unit name="g"/><Unit name="l/(mU.min2)"/>
    <Unit name="l"/><Unit name="dl"/><Unit name="min"/>
  </UnitDefinitions>
  <DefaultExperiment stopTime="86400" stepSize="60"/>
  <ModelVariables>
    <ScalarVariable name="G" valueReference="0" causality="output" initial="exact" description="Glycemia">
      <Real unit="mg/dl" start="180"/>
    </ScalarVariable>
    <ScalarVariable name="X" valueReference="1" initial="exact" description="Insulin action">
      <Real unit="1/min" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="I" valueReference="2" causality="output" initial="exact" description="Insulinemia">
      <Real unit="mU/l" start="15"/>
    </ScalarVariable>
    <ScalarVariable name="gut" valueReference="3" initial="exact" description="Glucose in the gut">
      <Real unit="mg" start="0" reinit="true"/>
    </ScalarVariable>
    <ScalarVariable name="insulin_flow" valueReference="4" initial="exact" description="What the insulin pump delivers">
      <Real unit="mU/min" start="16.666666666666668"/>
    </ScalarVariable>
    <ScalarVariable name="glucose_flow" valueReference="5" initial="exact" description="What the glucose pump delivers">
      <Real unit="mg/min" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="der(G)" valueReference="6"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(X)" valueReference="7"><Real derivative="2"/></ScalarVariable>
    <ScalarVariable name="der(I)" valueReference="8"><Real derivative="3"/></ScalarVariable>
    <ScalarVariable name="der(gut)" valueReference="9"><Real derivative="4"/></ScalarVariable>
    <ScalarVariable name="der(insulin_flow)" valueReference="10"><Real derivative="5"/></ScalarVariable>
    <ScalarVariable name="der(glucose_flow)" valueReference="11"><Real derivative="6"/></ScalarVariable>
    <ScalarVariable name="insulin_rate" valueReference="12" causality="input" description="What the insulin pump is set to">
      <Real unit="mU/min" start="16.666666666666668"/>
    </ScalarVariable>
    <ScalarVariable name="glucose_rate" valueReference="13" causality="input" description="What the glucose pump is set to">
      <Real unit="mg/min" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="eaten" valueReference="14" causality="input" variability="discrete" description="Carbohydrates eaten so far">
      <Real unit="g" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="p1" valueReference="15" causality="parameter" variability="fixed" description="Glucose effectiveness">
      <Real unit="1/min" start="0.003"/>
    </ScalarVariable>
    <ScalarVariable name="p2" valueReference="16" causality="parameter" variability="fixed" description="Decay of insulin action">
      <Real unit="1/min" start="0.025"/>
    </ScalarVariable>
    <ScalarVariable name="p3" valueReference="17" causality="parameter" variability="fixed" description="Insulin sensitivity">
      <Real unit="l/(mU.min2)" start="1.3e-05"/>
    </ScalarVariable>
    <ScalarVariable name="n" valueReference="18" causality="parameter" variability="fixed" description="Insulin clearance">
      <Real unit="1/min" start="0.09259259259259259"/>
    </ScalarVariable>
    <ScalarVariable name="Vi" valueReference="19" causality="parameter" variability="fixed" description="Insulin volume">
      <Real unit="l" start="12"/>
    </ScalarVariable>
    <ScalarVariable name="Vg" valueReference="20" causality="parameter" variability="fixed" description="Glucose volume">
      <Real unit="dl" start="126"/>
    </ScalarVariable>
    <ScalarVariable name="Gb" valueReference="21" causality="parameter" variability="fixed" description="Basal glycemia">
      <Real unit="mg/dl" start="81"/>
    </ScalarVariable>
    <ScalarVariable name="Ib" valueReference="22" causality="parameter" variability="fixed" description="Basal insulinemia">
      <Real unit="mU/l" start="15"/>
    </ScalarVariable>
    <ScalarVariable name="absorption" valueReference="23" causality="parameter" variability="fixed" description="Gut emptying">
      <Real unit="1/min" start="0.02"/>
    </ScalarVariable>
    <ScalarVariable name="lag" valueReference="24" causality="parameter" variability="fixed" description="Time constant of the pumps">
      <Real unit="min" start="2"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="1" dependencies="1"/><Unknown index="3" dependencies="3"/></Outputs>
    <Derivatives>
      <Unknown index="7"/><Unknown index="8"/><Unknown index="9"/>
      <Unknown index="10"/><Unknown index="11"/><Unknown index="12"/>
    </Derivatives>
    <InitialUnknowns>
      <Unknown index="7"/><Unknown index="8"/><Unknown index="9"/>
      <Unknown index="10"/><Unknown index="11"/><Unknown index="12"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
