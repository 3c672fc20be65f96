<?xml version="1.0" encoding="utf-8"?>
<!--
  A draft. The act is public, and what it does not grant is refused. A table that is listed
  shows everybody its structure, so remove those that signers need not know of.

  Grant by putting permissions into a Field. Its name may be several columns, or * for all:

    <Permission user="anon" type="SELECT"/>              everybody
    <Permission user="@holder" type="SELECT/UPDATE"/>    the signer whose identity is in that column
    <Permission role="clerk" type="INSERT"/>             a role from <Roles>

  To narrow one to some rows, put <Apply-Restriction ref="#mine"/> into it, and add:

    <Restrictions>
      <Restriction Id="mine" type="SELECT/UPDATE" table="TABLE" on="both">
        <condition>customer IN (SELECT id FROM customers WHERE holder = @sx_identity)</condition>
        <justification>Why, for whoever is refused.</justification>
      </Restriction>
    </Restrictions>

  Then: secss act check, test and sign. For completion in an editor: secss act schema > act.xsd
-->
<Configuration registry="{registry}" serial="1"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="act.xsd">
