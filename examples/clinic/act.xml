<?xml version="1.0" encoding="utf-8"?>
<!-- A clinic's records: what one may see depends on organisation, role and application at once. -->
<Configuration registry="clinic" serial="1">
  <!-- No pseudonyms: nobody can drop a profile, or start afresh under Apart, with a key of their own. -->
  <Trust anyCertificate="false">
    <Authority name="health">{authority}</Authority>
  </Trust>

  <Roles>
    <Role name="doctor">
      <Member authority="health" organization="Elm Hospital" unit="Medicine"/>
      <Member authority="health" organization="Oak Hospital" unit="Medicine"/>
    </Role>
    <Role name="nurse">
      <Member authority="health" organization="Elm Hospital" unit="Nursing"/>
      <Member authority="health" organization="Oak Hospital" unit="Nursing"/>
    </Role>
    <Role name="researcher">
      <Member authority="health" organization="Example University"/>
    </Role>
    <!-- An approval makes a researcher an investigator for 90 days. -->
    <Role name="investigator">
      <Members>
        SELECT researcher FROM studies WHERE DATEDIFF(@sx_now, approved_on) BETWEEN 0 AND 89
      </Members>
    </Role>
    <Role name="ethics" maxMembers="1">
      <Member user="{@emil}"/>
    </Role>
  </Roles>

  <!-- Profiles grant nothing. Each one that applies narrows what the permissions give. -->
  <Profiles>
    <Profile Id="elm" authority="health" organization="Elm Hospital">
      <Allow table="cases" fields="*" type="SELECT">
        <condition>hospital = 'Elm Hospital'</condition>
      </Allow>
      <Allow table="labels" fields="*" type="SELECT/INSERT/UPDATE"/>
      <justification>Elm Hospital sees its own cases.</justification>
    </Profile>
    <Profile Id="oak" authority="health" organization="Oak Hospital">
      <Allow table="cases" fields="id hospital bed name born diagnosis" type="SELECT">
        <condition>hospital = 'Oak Hospital'</condition>
      </Allow>
      <Allow table="labels" fields="*" type="SELECT/INSERT/UPDATE"/>
      <justification>Oak Hospital sees its own cases, and does not handle insurance numbers.</justification>
    </Profile>
    <Profile Id="nursing" role="nurse">
      <Allow table="cases" fields="id bed name number diagnosis" type="SELECT">
        <condition>bed IS NOT NULL</condition>
      </Allow>
      <justification>Nurses see those who are in a bed now.</justification>
    </Profile>
    <!-- The signer chooses app=, so this keeps a screen from showing too much. It binds no person. -->
    <Profile Id="corridor" app="corridor">
      <Allow table="cases" fields="bed name" type="SELECT">
        <condition>bed IS NOT NULL</condition>
      </Allow>
      <justification>The screen in the corridor shows only who is in which bed.</justification>
    </Profile>
  </Profiles>

  <Guards>
    <Apart Id="nameAndNumber" fields="cases.name cases.number" window="PT8H" exempt="doctor">
      <justification>Within one shift, work with names or with numbers, but not with both.</justification>
    </Apart>
  </Guards>

  <Restrictions>
    <Restriction Id="rowUnlabelled" type="SELECT" table="cases">
      <condition>
        NOT EXISTS (SELECT 1 FROM labels l
                    WHERE l.case_id = cases.id AND l.covers = 'row' AND l.last_day >= DATE(@sx_now))
      </condition>
      <justification>A labelled case is for doctors only, until the label expires.</justification>
    </Restriction>
    <Restriction Id="cellUnlabelled" type="SELECT" table="cases">
      <condition>
        NOT EXISTS (SELECT 1 FROM labels l
                    WHERE l.case_id = cases.id AND l.covers = 'diagnosis' AND l.last_day >= DATE(@sx_now))
      </condition>
      <justification>A labelled diagnosis is for doctors only, until the label expires.</justification>
    </Restriction>
    <Restriction Id="inMyStudy" type="SELECT" table="cases">
      <condition>
        EXISTS (SELECT 1 FROM studies s
                WHERE s.researcher = @sx_identity AND s.diagnosis = cases.diagnosis
                  AND DATEDIFF(@sx_now, s.approved_on) BETWEEN 0 AND 89)
      </condition>
      <justification>An approval opens the cases of one diagnosis to one researcher for 90 days.</justification>
    </Restriction>
    <Restriction Id="ownHospital" type="SELECT/INSERT/UPDATE" table="labels">
      <condition>
        EXISTS (SELECT 1 FROM cases c WHERE c.id = labels.case_id AND c.hospital = @sx_organization)
      </condition>
      <justification>Doctors label the cases of their own hospital.</justification>
    </Restriction>
    <Restriction Id="datedToday" type="UPDATE" table="studies">
      <condition>approved_on IS NULL OR DATEDIFF(@sx_now, approved_on) = 0</condition>
      <justification>An approval bears the day on which it is given. NULL withdraws it.</justification>
    </Restriction>
  </Restrictions>

  <Permissions>
    <Schema name="clinic">
      <Table name="cases">
        <Field name="*">
          <Permission role="doctor" type="SELECT"/>
        </Field>

        <!-- For nurses, a labelled row is absent and a labelled cell is masked. -->
        <Field name="id hospital bed name number born">
          <Permission role="nurse" type="SELECT">
            <Apply-Restriction ref="#rowUnlabelled"/>
          </Permission>
        </Field>
        <Field name="diagnosis">
          <Permission role="nurse" type="SELECT">
            <Apply-Restriction ref="#rowUnlabelled"/>
            <Apply-Restriction ref="#cellUnlabelled"/>
          </Permission>
          <Permission role="nurse" type="SELECT" mask="'(sealed)'">
            <Apply-Restriction ref="#rowUnlabelled"/>
          </Permission>
        </Field>

        <!-- Research begins with counts. A case with either label takes no part in it. -->
        <Field name="diagnosis">
          <Permission role="researcher" type="SELECT" only="count" atLeast="3">
            <Apply-Restriction ref="#rowUnlabelled"/>
            <Apply-Restriction ref="#cellUnlabelled"/>
          </Permission>
        </Field>

        <!-- An approval opens the rows, with a token for the number and a decade for the year. -->
        <Field name="diagnosis">
          <Permission role="investigator" type="SELECT">
            <Apply-Restriction ref="#inMyStudy"/>
            <Apply-Restriction ref="#rowUnlabelled"/>
            <Apply-Restriction ref="#cellUnlabelled"/>
          </Permission>
        </Field>
        <Field name="number">
          <Permission role="investigator" type="SELECT" mask="token">
            <Apply-Restriction ref="#inMyStudy"/>
            <Apply-Restriction ref="#rowUnlabelled"/>
            <Apply-Restriction ref="#cellUnlabelled"/>
          </Permission>
        </Field>
        <Field name="born">
          <Permission role="investigator" type="SELECT" mask="born - born % 10">
            <Apply-Restriction ref="#inMyStudy"/>
            <Apply-Restriction ref="#rowUnlabelled"/>
            <Apply-Restriction ref="#cellUnlabelled"/>
          </Permission>
        </Field>
      </Table>

      <Table name="labels">
        <Field name="*">
          <Permission role="doctor" type="SELECT/INSERT">
            <Apply-Restriction ref="#ownHospital"/>
          </Permission>
        </Field>
        <Field name="last_day">
          <Permission role="doctor" type="UPDATE">
            <Apply-Restriction ref="#ownHospital"/>
          </Permission>
        </Field>
      </Table>

      <!-- Nobody may change what a study asks for, so an approval cannot be turned to another use. -->
      <Table name="studies">
        <Field name="*">
          <Permission user="@researcher" type="SELECT"/>
          <Permission role="ethics" type="SELECT"/>
        </Field>
        <Field name="diagnosis purpose">
          <Permission role="researcher" type="INSERT"/>
        </Field>
        <Field name="researcher">
          <Permission role="researcher" type="INSERT" preset="@sx_identity"/>
        </Field>
        <Field name="approved_on">
          <Permission role="ethics" type="UPDATE">
            <Apply-Restriction ref="#datedToday"/>
          </Permission>
        </Field>
      </Table>
    </Schema>
  </Permissions>
</Configuration>
